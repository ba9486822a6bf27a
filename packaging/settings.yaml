# Settings of imask-dicom. Use with --config FILE or IMASK_CONFIG=FILE.
# Remove the # before a key to set it. A key without a value keeps its default.
# A relative path starts from this file's folder. See docs/settings.md.

version: 1

# ---- Reconstruction ----

# the PRIOR: tv (total variation, not negative) or l2 (ridge)
#prior: tv

# FACTOR on the automatic weight of the prior; more is smoother
#strength: 1

# the WEIGHT of the prior itself (default automatic)
#lambda:

# MODE of weighting rays: auto, none or photons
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
