# yaml-language-server: $schema=schema.json
# Chakrabarty (2014) on the real NFHS-3. The file is free after registration with the DHS Program.
title: Breastfeeding in north-eastern India, NFHS-3
analyses:
  nfhs3:
    file: ../data/raw/IAKR52FL.DTA
    outcome: breastfeeding
    states: [Arunachal Pradesh, Assam, Manipur, Meghalaya, Mizoram, Nagaland, Sikkim, Tripura]
    by: state
papers:
  deconvolution: nfhs3
