# A job's settings file changes with all that it depends on, outputs are written atomically, and
# durata has a lock of its own. So a killed run needs neither unlocking nor cleaning.
rerun-triggers: [mtime]
rerun-incomplete: true
nolock: true
# One failing survey does not stop the others.
keep-going: true
scheduler: greedy
