# yaml-language-server: $schema=schema.json
# The US National Survey of Family Growth, 2002. Each file needs its .dct dictionary beside it.
title: National Survey of Family Growth, 2002
analyses:
  time_to_pregnancy:
    file: ../data/raw/2002FemResp.dat.gz
    outcome: time_to_pregnancy
  breastfeeding:
    file: ../data/raw/2002FemPreg.dat.gz
    outcome: breastfeeding
