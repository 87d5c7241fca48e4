# yaml-language-server: $schema=schema.json
# Chakrabarty's hazard paper on the real NFHS-1 and NFHS-2. The files are free after registration
# with the DHS Program.
title: Breastfeeding in north-eastern India, NFHS-1 and NFHS-2
analyses:
  nfhs1_nfhs2:
    file:
      NFHS-1: ../data/raw/IAKR23FL.DTA
      NFHS-2: ../data/raw/IAKR42FL.DTA
    outcome: breastfeeding
    states: [Arunachal Pradesh, Manipur, Meghalaya, Mizoram, Nagaland, Tripura]
papers:
  hazard: nfhs1_nfhs2
