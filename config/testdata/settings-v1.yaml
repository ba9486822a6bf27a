# Version 1 of the settings file. It must be read the same for ever.
version: 1
prior: l2
strength: 2.5
weights: none
solver: imask-seq
levels: 2
probabilities: [0.25, 0.75]
seed: 7
iterations: 300
tolerance: 0
views: 180
photons: 2e4
size: 256
pixel-size: 0.75
slices: "10:20"
like: reference
thickness: 1.5
spacing: 1
patient-position: HFS
table-height: 0
central-channel: 369.625
skip-corrections: [rings, spots]
threads: 3
json: true
force: true
