"""The matheuristics of Akhavan Kazemzadeh's thesis: slope scaling, alone and driven by a Lagrangian dual."""
