"""Fits a day's rain to the elevation of its stations, and maps the rain from that line.

Usage: rain_map.py STATIONS.csv DAY PLOT.png|PLOT.svg
"""

import csv
import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

import numpy as np
from osgeo import gdal

import scatter_plot

TILES = Path("/dem")
TOKEN = Path("token.txt")
MARGIN = 500  # metres of map around the stations
NO_DATA = -9999


@dataclass
class Station:
    code: str
    name: str
    east: float
    north: float
    elevation: float
    rain: float | None


def fetch_rain(day: str) -> dict[str, float]:
    """The day's rain in millimetres, by station code."""
    query = {"day": day, "key": os.environ["RAIN_API_KEY"]}
    if TOKEN.exists():
        query["token"] = TOKEN.read_text().strip()
    url = f"{os.environ['RAIN_URL']}?{urlencode(query)}"
    try:
        with urlopen(url, timeout=30) as answer:
            return json.load(answer)
    except HTTPError as error:
        # Like many real programs, this one quotes the URL with the key in it.
        raise RuntimeError(f"{error.reason}: {url}") from None


def elevation_at(dem: gdal.Dataset, east: float, north: float) -> float:
    column, row = gdal.ApplyGeoTransform(gdal.InvGeoTransform(dem.GetGeoTransform()), east, north)
    band = dem.GetRasterBand(1)
    if 0 <= column < dem.RasterXSize and 0 <= row < dem.RasterYSize:
        height = float(band.ReadAsArray(int(column), int(row), 1, 1)[0, 0])
        if height != band.GetNoDataValue():
            return height
    raise ValueError(f"The elevation model has no height at {east}, {north}.")


def read_stations(path: str, dem: gdal.Dataset, rain: dict[str, float]) -> list[Station]:
    stations: list[Station] = []
    with open(path, encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            east, north = float(row["east"]), float(row["north"])
            height = elevation_at(dem, east, north)
            stations.append(Station(row["code"], row["name"], east, north, height, rain.get(row["code"])))
    return stations


def write_table(stations: list[Station], slope: float, intercept: float) -> None:
    with open("table.csv", "w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["code", "name", "elevation_m", "measured_mm", "fitted_mm"])
        for each in stations:
            fitted = max(0, intercept + slope * each.elevation)
            table.writerow([each.code, each.name, f"{each.elevation:.0f}", each.rain, f"{fitted:.2f}"])


def write_plot(path: str, measured: list[Station], slope: float, intercept: float) -> None:
    points = [(each.elevation, each.rain) for each in measured]
    line = [(height, intercept + slope * height) for height, _ in (min(points), max(points))]
    scatter_plot.save(path, points, line, "Elevation (m)", "Rain (mm)")


def write_map(dem: gdal.Dataset, stations: list[Station], slope: float, intercept: float) -> None:
    """Reads only the part of the model around the stations, however many tiles it has."""
    easts, norths = [each.east for each in stations], [each.north for each in stations]
    window = [min(easts) - MARGIN, max(norths) + MARGIN, max(easts) + MARGIN, min(norths) - MARGIN]
    part = gdal.Translate("", dem, format="MEM", projWin=window, outputType=gdal.GDT_Float32)
    band = part.GetRasterBand(1)
    heights = band.ReadAsArray()
    band.WriteArray(np.where(heights == NO_DATA, NO_DATA, np.maximum(0, intercept + slope * heights)))
    gdal.Translate("map.tif", part, creationOptions=["COMPRESS=DEFLATE"])


def main(stations_path: str, day: str, plot_path: str) -> None:
    gdal.UseExceptions()
    dem = gdal.BuildVRT("", sorted(str(tile) for tile in TILES.glob("*.tif")), VRTNodata=NO_DATA)
    stations = read_stations(stations_path, dem, fetch_rain(day))
    measured = [each for each in stations if each.rain is not None]
    if len({each.elevation for each in measured}) < 2:
        raise ValueError("A line needs measurements from at least two different elevations.")
    slope, intercept = np.polyfit([each.elevation for each in measured], [each.rain for each in measured], 1)
    write_table(stations, slope, intercept)
    write_plot(plot_path, measured, slope, intercept)
    write_map(dem, stations, slope, intercept)


if __name__ == "__main__":
    main(*sys.argv[1:])
