P, Plant, 1=
/Top .
^EOS
P, Plant, 2=
Top .
