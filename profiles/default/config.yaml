# Outputs are named by a hash of what they depend on, and written atomically. So a file that
# exists is up to date, and a killed run needs neither unlocking nor cleaning.
rerun-triggers: [mtime]
rerun-incomplete: true
nolock: true
# One failing survey does not stop the others.
keep-going: true
scheduler: greedy
