# Settings of imask-dicom. Use with --config FILE or IMASK_CONFIG=FILE.
# Remove the # before a key to set it. A key without a value keeps its default.
# A relative path starts from this file's folder. See docs/settings.md.

version: 1

# ---- Reconstruction ----

# lower the noise of CT images, in place of simulating a scan of them
#restore: false

# the PRIOR: huber (rounded total variation, across slices), tv or l2 (default huber, but tv with lambda or a solver of the paper)
#prior:

# FACTOR on the automatic weight of the prior; more is smoother
#strength: 1

# the WEIGHT of the prior itself (default automatic)
#lambda:

# FACTOR on the coupling of slices; 0 solves each alone (default 1 for huber, 0 for tv)
#z-weight:

# MODE of weighting rays: photons, none, or auto (photons where the scan tells them)
#weights: auto

# the SOLVER: auto, imask, imask-seq, pdhg or fbp
#solver: auto

# use N sketch resolutions (default automatic)
#levels:

# LIST of the chance of each level, finest first (default uniform)
#probabilities:

# N seeds the sketches and the simulated noise
#seed: 0

# stop after N iterations at the latest (default automatic)
#iterations:

# stop within this FRACTION of the typical value; 0 runs to the cap (default 0.002)
#tolerance:

# simulate N views of an image (default 100), or thin measured views to N
#views:

# COUNT of photons on a simulated ray; 0 adds no noise
#photons: 1e5

# write images of N by N pixels (default from the input)
#size:

# write pixels MM wide (default from the input)
#pixel-size:

# reconstruct slices A:B, counting from 0 and excluding B (default all)
#slices:

# use the grid of the image series in DIR
#like:

# UNIT of a series without HU: 1/mm (the default), or relative, with a typical value of 1000
#unit:

# take only these KINDS of scan: images, raw or ctpd (default all)
#only:

# take only series whose description holds PATTERN, in any letter case; * stands for any text, and | for or
#series:

# give each DICOM-CT-PD scan the grid of its own image series in the input, and compare the two
#pair: false

# cut slices MM thick from a helix (default 3)
#thickness:

# cut a slice every MM from a helix (default 2)
#spacing:

# the patient's POSITION, such as HFS or FFS, where the input does not tell it
#patient-position:

# table height of a helical scan in MM, which places it in the scanner's frame
#table-height:

# detector CHANNEL of the central ray, from 1 (default from the DICOM-CT-PD header)
#central-channel:

# detector COLUMN of the axis of raw projections, from 0 (default from the input)
#center:

# LIST of raw-data corrections to leave out, such as rings,spots
#skip-corrections:

# ---- Run ----

# compute on N threads (default all cores)
#threads:

# print the result as JSON
#json: false

# replace a series that is already there
#force: false

# ---- Export ----

# the DESTINATION: dicom://AE@HOST:PORT, https://HOST/dicom-web or a name from the settings file
#to:

# write and send only series without the patient's identity
#deidentify: false

# FILE with the secret from which pseudonyms are made
#deidentify-key:

# PACS destinations by name
#destinations:
#  research:
#    url: dicom://RESEARCH@pacs.example:104
#    calling-ae: IMASK

# ---- Watch ----

# watch DIR for drops; it is only read
#inbox:

# write series, and the reasons for failures, into DIR
#outbox:

# keep the jobs and the record in DIR, on a local disk
#state:

# a drop is complete once unchanged for this TIME
#settle: 30s

# a drop is complete once a file of this NAME appears at its top
#marker: done

# never start a drop without its marker
#require-marker: false

# check the inbox this often (TIME), for shares that send no events
#poll: 5s

# export an unmarked drop once unchanged for this TIME (default 10 times settle)
#export-quiet:

# also export series made from simulated projections
#export-simulated: false

# also export series whose left and right rest on an assumption
#export-assumed-position: false

# remove a series from the outbox this TIME after the PACS confirmed it (default never)
#keep-sent:

# fail a job after N attempts in a row that finish no slice
#job-attempts: 5

# hand a job on when its worker has been silent for this TIME
#worker-timeout: 30s

# pause while the outbox or the state has less than MB free
#min-free-mb: 1000

# leave all reconstruction to workers
#dispatch-only: false

# keep the jobs on the NATS server at URL, or several with commas (default embedded)
#nats:

# NATS credentials FILE with a JWT and a seed
#nats-creds-file:

# PEM FILE of the authorities that sign the NATS server's certificate
#nats-ca-file:

# PEM FILE of the client certificate for NATS
#nats-cert-file:

# PEM FILE of that certificate's key
#nats-key-file:

# keep N copies of the jobs in a NATS cluster
#nats-replicas: 1

# serve the status page, health and metrics on HOST:PORT (default off)
#listen:

# FILE with the token that listen demands; needed beyond loopback
#listen-token-file:

# allow retry, release and dismiss on the status page; needs the token
#listen-actions: false

# the service's log FORMAT: text or json
#log-format: text
