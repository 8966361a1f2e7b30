title: rain-map
label: Map a day's rain
abstract: Fits the rain at stations to their elevation, and maps the rain from that line.
imageId: rain-map
commandToExecute: python3 /opt/rain_map.py ${stations} ${day} ${plot}
exitValueHandler: errorIfNotZero
stderrHandler: pythonTraceback

mounts:
  /dem: { dataset: dem }
environment:
  RAIN_URL: http://127.0.0.1:8000/rain
  RAIN_API_KEY: { secret: RAIN_KEY }

input:
  - title: stations
    label: Stations
    abstract: A table with the columns code, name, east and north, in metres of EPSG:25832.
    type: csv
    useAs: commandLineArgument
  - title: day
    label: Day of the rain
    type: date
    useAs: commandLineArgument
  - title: token
    label: Member's token
    abstract: Your own token for the rain service, which adds the stations that are not public.
    type: string
    useAs: file
    path: token.txt
    secret: true
    optional: true

output:
  - title: table
    label: Rain at the stations
    type: csv
    readFrom: file
    path: table.csv
  - title: plot
    label: Rain against elevation
    type: file
    mimeType: [image/png, image/svg+xml]
    readFrom: file
    path: plot.png
  - title: map
    label: Rain map
    abstract: The fitted rain in millimetres, on the grid of the elevation model.
    type: geotiff
    readFrom: file
    path: map.tif

examples:
  valley:
    stations: { file: stations.csv }
    day: 2024-06-01
