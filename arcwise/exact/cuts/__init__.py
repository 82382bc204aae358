"""The cutting-plane algorithm of Chouman, Crainic and Gendron (2017)."""
