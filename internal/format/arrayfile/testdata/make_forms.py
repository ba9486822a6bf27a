"""Writes forms/ and refused/ with tifffile, NumPy and ImageMagick (libtiff).

Run it in this folder. Every file in forms/ holds the same 5 x 18 x 19 values.
"""
import os
import subprocess

import numpy as np
from tifffile import imwrite

page, row, column = np.indices((5, 18, 19))
values = (37 * page + 11 * row + 29 * (column // 2)) % 251
signed = values - 125
for folder in "forms", "refused":
    os.makedirs(folder, exist_ok=True)


def tiff(name, array, **options):
    imwrite(f"forms/{name}.tif", array, photometric="minisblack", **options)


def magick(source, target, *options):
    subprocess.run(["convert", source, *options, target], check=True)


tiff("u8", values.astype("u1"))
tiff("u16-big-endian-strips", values.astype("u2"), byteorder=">", rowsperstrip=4)
tiff("u32-deflate-predictor", values.astype("u4"), compression="zlib", predictor=True, byteorder=">")
tiff("signed-8-tiles", signed.astype("i1"), tile=(16, 16))
tiff("signed-16-bigtiff", signed.astype("i2"), bigtiff=True, byteorder=">")
tiff("signed-32-deflate-tiles", signed.astype("i4"), compression="zlib", tile=(16, 16), bigtiff=True)
tiff("signed-f16", signed.astype("f2"))
tiff("signed-f32-big-endian", signed.astype("f4"), byteorder=">", compression="zlib")
tiff("f64", values.astype("f8"), compression="zlib")
imwrite("forms/imagej-one-directory.tif", values.astype("u2"), imagej=True, truncate=True, byteorder=">")
imwrite("forms/signed-imagej-calibrated.tif", (signed + 32768).astype("u2"), imagej=True,
        metadata={"cf": 0, "c0": -32768.0, "c1": 1.0})

plain = "forms/u16-big-endian-strips.tif"
magick(plain, "forms/lzw.tif", "-compress", "LZW", "-define", "tiff:predictor=1")
magick(plain, "forms/lzw-predictor-tiles.tif", "-compress", "LZW", "-define", "tiff:tile-geometry=16x16")
magick("forms/u8.tif", "forms/packbits.tif", "-compress", "RLE")
# ImageMagick scales to the depth, so this one starts from values that are scaled the other way.
imwrite("scaled.tif", np.ceil(values * 65535 / 4095).astype("u2"))
subprocess.run(["convert", "scaled.tif", "-depth", "12", "-evaluate", "add", "4", "-compress", "None", "forms/u12.tif"], check=True)
os.remove("scaled.tif")
magick(plain, "forms/f32-predictor.tif", "-depth", "32", "-compress", "Zip", "-define", "tiff:predictor=3",
       "-define", "quantum:format=floating-point", "-define", "quantum:scale=1", "-define", "quantum:maximum=65535")

np.save("forms/u8.npy", values.astype("u1"))
np.save("forms/signed-16-big-endian.npy", signed.astype(">i2"))
np.save("forms/f32-fortran.npy", np.asfortranarray(values.astype("f4")))
with open("forms/version-3.npy", "wb") as file:
    np.lib.format.write_array(file, values.astype("u2"), version=(3, 0))

small = values[0, :8, :8].astype("u1")
imwrite("refused/colour.tif", np.zeros((4, 4, 3), "u1"), photometric="rgb")
imwrite("refused/upside-down.tif", small, extratags=[(274, "H", 1, 4)])
imwrite("refused/unequal-pages.tif", small)
imwrite("refused/unequal-pages.tif", small[:4], append=True)
imwrite("refused/hyperstack.tif", np.zeros((2, 2, 4, 4), "u2"), imagej=True)
magick("forms/u8.tif[0]", "refused/jpeg.tif", "-compress", "JPEG")
np.save("refused/complex.npy", np.zeros((2, 2), "c8"))
np.save("refused/four-dimensions.npy", np.zeros((2, 2, 2, 2), "u1"))
