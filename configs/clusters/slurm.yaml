# 100 GPUs under SLURM, in 25 jobs of 4. Needs the extras 'cluster', and 'cuda12' or 'cuda13'.
kind: slurm
interface: ib0        # the network that this node and the compute nodes share
jobs: 25
gpus: 4               # this and the next three are for each job
cores: 8
memory: 32 GB
walltime: "4:00:00"
threads: 2            # for each GPU: one stores a block while the other computes
queue: gpu
prologue:
  - module load python
