FROM dockwps/gdal
COPY rain_map.py scatter_plot.py /opt/
# For the tutorial only: a rain service that runs beside the script, inside its container.
COPY stand-ins/ /opt/stand-ins/
ENTRYPOINT ["python3", "/opt/stand-ins/rain_service.py"]
