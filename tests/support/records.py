"""Writers of each record format, laid out as the agencies lay them out. Samples are in gal."""

import numpy as np


def quake(seed=0, count=203, peak=300.0):
    """A smooth series with two decimals, whose negative peak fills a field of F7.2."""
    noise = np.random.default_rng(seed).standard_normal(count + 14)
    wave = np.convolve(noise, np.hanning(15), "valid")
    return np.round(-wave * peak / wave[np.abs(wave).argmax()], 2) + 0.0


def wrap(values, spec, per_line):
    rows = (values[i : i + per_line] for i in range(0, len(values), per_line))
    return "".join("".join(format(value, spec) for value in row) + "\n" for row in rows)


def csv(gal, dt):
    return "time (s),acc (gal)\n" + "".join(f"{i * dt:.6g},{a}\n" for i, a in enumerate(gal))


def counted(gal, dt):
    return f"units: gal\n{gal.size} {dt}\n" + wrap(gal, "12.4E", 1)


def wrapped(gal, dt):
    return f"Acceleration in gal, dt = {dt} s, {gal.size} points\n" + wrap(gal, "10.2f", 8)


def fortran(gal, dt):
    title = f"模擬波 NS  単位:gal  時間刻み {dt} 秒  データ数 {gal.size}\n"
    return title + wrap(gal, "7.2f", 10)


def peer(gal, dt, size="NPTS={count:7d}, DT={dt:8.4f} SEC,"):
    return (
        "PEER NGA STRONG MOTION DATABASE RECORD\n"
        "Lake, North, 9/20/1999, Dam, Left Abutment, 090\n"
        "ACCELERATION TIME SERIES IN UNITS OF G\n"
        f"{size.format(count=gal.size, dt=dt)}\n{wrap(gal / 980.665, '15.7E', 5)}"
    )


def old_peer(gal, dt):
    return peer(gal, dt, "{count}    {dt:.4f}    NPTS, DT")


def knet(gal, dt, direction="N-S"):
    fields = {
        "Origin Time": "2020/01/02 03:04:00",
        "Lat.": "35.000",
        "Long.": "139.000",
        "Depth. (km)": "10",
        "Mag.": "6.1",
        "Station Code": "XYZ001",
        "Station Lat.": "36.0000",
        "Station Long.": "139.0000",
        "Station Height(m)": "12",
        "Record Time": "2020/01/02 03:04:20",
        "Sampling Freq(Hz)": f"{1 / dt:g}Hz",
        "Duration Time(s)": f"{gal.size * dt:g}",
        "Dir.": direction,
        "Scale Factor": "7845(gal)/8223790",
        "Max. Acc. (gal)": f"{np.abs(gal - gal.mean()).max():.3f}",
        "Last Correction": "2020/01/02 03:04:05",
        "Memo.": "",
    }
    counts = np.round(gal * 8223790 / 7845).astype(int) - 18000
    return "".join(f"{key:18}{value}\n" for key, value in fields.items()) + wrap(counts, "9d", 8)


def jma(gal, dt):
    return (
        "SITE CODE= 1AB某市本町        ,35.0000,139.0000, 10,6.1,43832.1277778,  3.93,  6.67\n"
        " LAT.=   36.0000\n LON.=  139.0000\n"
        f" SAMPLING RATE= {1 / dt:g}Hz\n UNIT  = gal(cm/s/s)\n"
        "INITIAL TIME = 2020 01 02 03 04 10\n NS,EW,UD\n"
    ) + "".join(f"{a:.3f},{a / 2:.3f},{a / 5:.3f}\n" for a in gal)


def esm(gal, dt, kind="ACCELERATION"):
    return (
        "EVENT_NAME: LAKE\nEVENT_ID: X-1\nMAGNITUDE_W: \nMAGNITUDE_L: 6.1\nNETWORK: XX\n"
        "STATION_CODE: DAM\nVS30_M/S: 400\nEPICENTRAL_DISTANCE_KM: 111.2\n"
        f"SAMPLING_INTERVAL_S: {dt:f}\nNDATA: {gal.size}\nSTREAM: HNE\nUNITS: cm/s^2\n"
        f"DATA_TYPE: {kind}\nUSER5: \n{wrap(gal, 'f', 1)}"
    )


def smc(gal, dt, kind="2 CORRECTED ACCELEROGRAM"):
    integers, reals = np.full(48, -32768), np.full(50, 1.7e38)
    integers[[12, 13, 15, 16]] = 90, 360, 2, gal.size
    reals[[1, 5, 16]] = 1 / dt if dt else 1.7e38, 6.1, 111.2
    return (
        f"{kind}\n*\nDAM\0\n     2020  01  02    0304 Lake\nMoment Mag=      6.1\n"
        "station = Dam, Left Abutment           component=    360\n*\n*\n*\n*\n*\n"
        f"{wrap(integers, '10d', 8)}{wrap(reals, '15.7E', 5)}|\n| 12 comments, 3.5 of them\n"
    ) + wrap(gal, "11.4E", 8).replace("E+0", "E+").replace("E-0", "E-")


def csmip(gal, dt, components=("90 Deg", "Up", "360 Deg")):
    text = ""
    for n, component in enumerate(components, 1):
        text += (
            f"Corrected accelerogram   12345-X      Chan {n:2}: {component:>7}     from\n"
            "Uncorrected Accelerogram Data\nLake Earthquake\n\n"
            f"Station No. 12345   36.000N, 120.000W\nDam            CGS\nChan {n:2}: {component}\n"
            "Hypocenter: 35.0N,120.0W, H=9km.  ML=6.1\n"
            f"{gal.size:6} points of instrument- and baseline-corrected accel, veloc and displ\n"
            f"{wrap([1, 0, 13043, 13043] * 25, '5d', 16)}{wrap([-999.0] * 100, '10.5f', 8)}"
        )
        for what, units in (("accel", "cm/sec2"), ("veloc", "cm/sec"), ("displ", "cm")):
            text += f"{gal.size:6} points of {what} data equally spaced at {dt:5.3f} sec, "
            text += f"in {units}. (8f10.5)\n" + wrap(gal / n * (what == "accel"), "10.5f", 8)
        text += f"/&  ----------  End of data for channel {n:2}  ----------\n"
    return text


def cosmos(gal, dt, blocks=(("acceleration", "cm/sec2(04)"), ("velocity", "cm/sec(05)"))):
    integers, reals = np.full(100, -999), np.full(100, -999.0)
    reals[[12, 16, 33, 61]] = 6.1, 111.2, dt / 2, dt * 1000
    return "".join(
        f"Corrected {what:15} (Format v01.20 with 13 text lines)\nLake      Jan 2, 2020\n"
        "Hypocenter:\nOrigin:\nStatn No: 01-12345  Code:XX-DAM  Dam\nCoords:\nRecorder:\nRcrd\n"
        "Sta Chan  1: 340 deg (Rcrdr Chan  1)\nRaw\nProcessed:\nRecord filtered\n"
        "Values used when parameter or data value is unknown/unspecified:   -999, -999.0\n"
        f" 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        f"{wrap(integers, '8d', 10)}"
        f" 100 Real-header values follow on  17 lines, Format= (6F13.6)\n{wrap(reals, '13.6f', 6)}"
        '   1 Comment line(s) follow, each starting with a "|":\n| 5 pts, units=g\n'
        f"{gal.size:8} {what} pts, approx {gal.size * dt:4.0f} secs, units={units},"
        f"Format=(8F10.5)\n{wrap(gal, '10.5f', 8)}End-of-data for Chan  1 {what}\n"
        for what, units in blocks
    )


def geonet(gal, dt, components=("N10E", "N80W", "Up")):
    text = ""
    for n, component in enumerate(components, 1):
        mm = gal * 10 / n
        integers, reals = np.zeros(40, int), np.zeros(60)
        integers[33:36], reals[25] = gal.size, dt
        text += (
            "Corrected accelerogram 20200102_030405_DAMS_20 GNS Science\n"
            "Site DAMS      41 00 00S  174 00 00E\nDam\n2020 January 02          03:04:05 UT\n"
            "Epicentre  42 00 00S 174 00 00E  Bearing S00E  Dist  111km  Depth   10km Mw 6.10\n"
            f"Number of points {gal.size:5}    Duration {gal.size * dt:6.2f} sec\n"
            f"Instrument corrected data at {dt:.3f} sec intervals\n"
            f"Component {component}  Accelerometer Axis\n"
            f"Acceleration:  peak {np.abs(mm).max():7.1f} mm/s/s at   2.00 sec\n"
            "Velocity:      peak  1.00 mm/s\nDisplacement:  peak  1.000 mm\n"
            f"{wrap(integers, '8d', 10)}{wrap(reals, '8.4f', 10)}{wrap(mm, '8.1f', 10)}"
        ) + 2 * wrap(mm / 50, "8.2f", 10)
    return text


def cwb(gal, dt):
    return (
        "#Origin Time(GMT+08): 2020/01/02-03:04:05\n#Magnitude(Ml): 6.1\n#StationCode: DAM\n"
        f"#RecordLength(sec): {gal.size * dt:g}\n#SampleRate(Hz): {1 / dt:g}\n"
        "#AmplitudeUnit:  gal. DCoffset(corr)\n#DataSequence: Time U(+); N(+); E(+)\n"
        "#Data: 4F10.3\n"
    ) + wrap(np.c_[np.arange(gal.size) * dt, gal / 3, gal, gal / 2].ravel(), "10.3f", 4)


def afad(gal, dt):
    return (
        "STRONG GROUND MOTION RECORDS OF TURKIYE\nEARTHQUAKE DATE : 2020/01/02 03:04:05 (GMT)\n"
        "EARTHQUAKE MAGNITUDE    : 6.1 Mw\nSTATION ID              : 0001\n"
        f"NUMBER OF DATA          : {gal.size}\nSAMPLING INTERVAL (sec) : {dt}\n"
        f"RAW PGA VALUES (gal)    : (N-S) {np.abs(gal).max():f}\n    N-S    E-W    U-D\n"
    ) + wrap(np.c_[gal, gal / 2, gal / 3].ravel(), "13.6f", 3)


def asa(gal, dt):
    return (
        "ARCHIVO ESTANDAR DE ACELERACION:\nCLAVE DE LA ESTACION   : DAM1\n"
        "ORIENTACION C1-C6 (rumbo;orientacion)  : /V/N00E/N90E\n"
        f"INTERVALO DE MUESTREO, C1-C6 (s)       : /{dt}/{dt}/{dt}\n"
        "FECHA DEL SISMO [GMT] : 2020/01/02\nMAGNITUD(ES) : /Mb=5.2/Mw=6.1\n"
        f"NUM. TOTAL DE MUESTRAS, C1-C6          : /{gal.size}/{gal.size}/{gal.size}\n"
        "UNIDADES DE LOS DATOS : Gal (cm/s/s)\nFORMATO DATOS (FORTRAN,10 campos/dato) : 3F10.3\n"
        "DATOS DE ACELERACION:\n---------+\n   CANAL-1   CANAL-2   CANAL-3\n---------+\n"
    ) + wrap(np.c_[gal / 3, gal, gal / 2].ravel(), "10.3f", 3)


def bhrc(gal, dt):
    reals = np.zeros(50)
    reals[6] = 1 / dt
    return "".join(
        f"* VOL1DS FILE:  0001/01\nOrigin Time : 2020/01/02   03:04:05\n\nCOMP {component}\n"
        "Dam      Station   36.000 N 50.000 E\nEpicenter 35.000 N 50.000 E  mb   Ms   Mw6.1\n"
        f"NO. OF POINTS = {gal.size:6}      DURATION = {gal.size * dt:7.3f}\n"
        f"UNITS ARE SECONDS AND G/10\n\n{wrap([0] * 100, '5d', 16)}{wrap(reals, '13.5E', 8)}"
        f"{wrap(gal / n / 98.0665, '13.5E', 10)}/&\n"
        for component, n in (("L1", 1), ("V2", 3), ("T3", 2))
    )


def renadic(gal, dt):
    return "".join(
        "UNCORRECTED ACCELEROGRAM DATA\nLAKE 2020\n01/02/2020 3:04:05 (GMT)\nSTATION NO.\nDAM\n"
        f"CHAN  {n}: {component}\nHYPOCENTER: ML= 6.10\n"
        f"NO. OF POINTS = {gal.size:6}  RECORD LENGTH = {gal.size * dt:6.3f} SEC\n"
        "UNITS OF UNCOR ACCEL ARE SEC AND G/10.\n"
        f"{wrap([0] * 100, '5d', 16)}{wrap([0] * 50, '10.3f', 8)}"
        f"{wrap(np.c_[np.arange(gal.size) * dt, gal / n / 98.0665].ravel(), '7.3f', 10)}"
        f"/&  ----------  END OF DATA FOR CHANNEL {n}  ----------\n"
        for n, component in enumerate(("EW", "NZ", "Z"), 1)
    )


def usc(gal, dt):
    return (
        "CORRECTED ACCELEROGRAM  IIZZ001 COMP S58W   FILE   0\nLAKE EARTHQUAKE\n"
        f"PEAK ACCELERATION = {np.abs(gal).max():11.5f}  CMS/SEC/SEC AT  .640 SEC.\n"
        f"MAGNITUDE =  6.1\n{wrap([0] * 100, '5d', 16)}"
        f"{gal.size:6} POINTS OF ACC DATA EQUALLY SPACED AT {dt:6.4f} SEC.\n{wrap(gal, '10.3f', 8)}"
    )


def usgs(gal, dt):
    return "".join(
        " DAM, GROUND\n 090 DEGREES\n EARTHQUAKE OF JANUARY 2, 2020\n BUTTERWORTH AT .25 HZ\n"
        f" YEAR=2020 COMPONENT=  90\n SAMPLES/SEC={1 / dt:g} ORDER=4 DATA TYPE={kind}\n"
        f" NO OF POINTS={gal.size:6}, UNITS=CM/SEC**2, CM/SEC, AND CM\n{wrap(gal / n, '8.2f', 10)}"
        for kind, n in (("AC", 1), ("VL", 10), ("DP", 100))
    )


WRITERS = [csv, counted, wrapped, fortran, peer, old_peer, knet, jma, esm, smc, csmip, cosmos]
