"""Saves the projections, flats and darks of one NumPy folder again with other programs.

Usage: resave.py SOURCE TARGET. Each form becomes a folder in TARGET.
"""
import os
import shutil
import subprocess
import sys

import numpy as np
from tifffile import imwrite

source, target = sys.argv[1:]


def tiff(dtype, **options):
    return lambda path, array: imwrite(path + ".tif", array.astype(dtype), photometric="minisblack", **options)


def magick(compression):
    def save(path, array):
        tiff("u2")(path, array)
        subprocess.run(["convert", path + ".tif", "-compress", compression, path + ".tif"], check=True)
    return save


forms = {
    "big-endian strips": tiff("u2", byteorder=">", rowsperstrip=2),
    "signed 32-bit tiles": tiff("i4", tile=(16, 16)),
    "deflate with a predictor": tiff("u4", compression="zlib", predictor=True),
    "float BigTIFF": tiff("f4", bigtiff=True),
    "ImageJ": lambda path, array: imwrite(path + ".tif", array, imagej=True, truncate=True, byteorder=">"),
    "LZW": magick("LZW"),
    "PackBits": magick("RLE"),
    "Fortran order": lambda path, array: np.save(path, np.asfortranarray(array.astype(">f8"))),
}
for form, save in forms.items():
    folder = os.path.join(target, form)
    os.makedirs(folder)
    for name in "projections", "flats", "darks":
        save(os.path.join(folder, name), np.load(os.path.join(source, name + ".npy")))
    np.save(os.path.join(folder, "theta.npy"), np.loadtxt(os.path.join(source, "angles.txt")))
    shutil.copy(os.path.join(source, "scan.yaml"), folder)
