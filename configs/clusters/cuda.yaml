# One worker for each GPU of this machine. Needs the extra 'cuda12' or 'cuda13'.
kind: cuda
devices: [0, 1]   # by default, all that are visible
