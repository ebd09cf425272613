P, Top =
Top OR a G
G AND b c
