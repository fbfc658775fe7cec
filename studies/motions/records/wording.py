"""The words in which headers state units, time step, length and quantity, in lower case."""

import re

from quakecube.studies.parsing.text import NUMBER

# What stands between a label and its value: 'dt = ', 'dt (s): ', 'units are ', 'spaced at '
AFTER_LABEL = r"(?:\s*[(\[][^)\]]{0,12}[)\]])?[\s\"',;]*(?:[=:]|is\b|are\b|of\b|at\b)?[\s\"',;]*"
UNIT = (
    r"(?:(?:[cmnuμ]?m|in|inch|ft)\s?/\s?(?:s(?:ec)?|秒)"  # cm/s, in/sec, m/秒, and then
    r"(?:\s?/\s?s(?:ec)?|s|(?:\^|\*\*)?2)?"  # …/s, …s, …^2, …**2 or …2
    r"|[cm]?m[ .·*]s\^?[-−]2"  # m s-2, cm·s^-2
    r"|m?gals?|ガル|kine|counts|[m%]?g)"  # gal, mgal, …, g, mg, %g
    r"(?![a-z0-9])(?:/10+)?"  # g/10
)
# The words for units of time other than the second, and their length in seconds.
# ms, msec, milliseconds; us, μs, usec, microseconds; min, mins, minutes
TIME_UNITS = {
    r"(?<![a-z])(?:ms|msecs?|millisec\w*)(?![a-z])|ミリ秒": 1e-3,
    r"(?<![a-z])(?:[uμ]s|[uμ]secs?|microsec\w*)(?![a-z])|マイクロ秒": 1e-6,
    r"(?<![a-z])min(?:s|utes?)?(?![a-z]|\W*[=:])": 60.0,  # but not 'min = -3.2'
}
# A factor beside the units, as in 'gal x 10', may have been applied or may be still to apply.
# Its whole heading or line then stands for the units, which are unknown and so are asked for.
_FACTOR = r"(?!1(?:\.0*)?(?![\d.e]))\d[\d.]*(?:e[-+]?\d+)?"
FACTORED = re.compile(
    # 'gal x 10' or '(gal)/10', but not 'gal x 3 components'
    rf"(?<![a-z]){UNIT}\s*(?:[)\]]\s*/|[)\]]?\s*[x×*])\s*{_FACTOR}(?![\d.]|\s*(?:ch|comp|成分))"
    rf"|(?:[×*/]|(?<![a-z])x)\s*(?<!\d/){_FACTOR}\s*[(\[]\s*{UNIT}\s*[)\]]"  # acc x100 (g)
    rf"|(?<![a-z])(?:g|gal|s2|s\^2|sec)[x*]{_FACTOR}"  # galx10
)
# The labels of a time step. Some in other languages: 刻み, サンプリング周期, шаг по времени
_STEP_LABELS = (
    r"(?<![a-z])(?:dt|delta[ _-]?t?"  # dt, delta, delta_t
    r"|time[ _-]?(?:step|incr\w*|interval|spacing)"  # timestep, time increment, time interval
    r"|intervals?|spaced|spacing|step|increment"  # at intervals of, equally spaced at
    r"|intervalo(?: de \w+)?|paso de tiempo|pas de temps|zeitschritt"  # intervalo de muestreo
    r")(?:_s|_sec|_ms)?(?![a-z])"  # dt_s, step_ms
    r"|[δ⊿∆]t"  # Δt, in lower case or as one of the signs that look like it
    r"|sampl\w+[ _]?(?:period|time|interval|step)"  # sampling period, SampleInterval
    r"|時間刻み|刻み幅?|刻み時間|間隔|サンプリング(?:周期|時間)"
    r"|间隔|步长|采样周期|간격|шаг(?: по времени)?"  # Chinese, Korean, Russian
)
# A label, the value, a divisor as in 'dt = 1/200', and a unit as in '20 ms'
STEP = re.compile(
    rf"(?:{_STEP_LABELS}){AFTER_LABEL}(?P<value>{NUMBER})(?:/(?P<over>\d+))?"
    rf"\s*(?:{'|'.join(TIME_UNITS)})?"
    rf"|at\s+(?P<before>{NUMBER})\s*s(?:ec\w*)?\.? intervals"  # at 0.02 sec intervals
)
# The labels of a sampling rate: 'fs', 'sps =', '采样率', '샘플링 주파수', 'Abtastrate',
# 'frecuencia de muestreo', 'fréquence d’échantillonnage', 'örnekleme hızı', 'örnekleme frekansı'
_RATE_LABELS = (
    r"sampl\w*?[ _]?(?:rate|freq[a-z]*)(?:_hz)?"  # sampling rate, SampleRate, sampling_freq_hz
    r"|samples\s*(?:/|per )\s*s(?:ec(?:ond)?)?(?=\s*[=:])|\b(?:fs|sps(?=\s*[=:]))"  # SAMPLES/SEC=
    r"|^\W*(?:samples\s*(?:/|per )\s*s(?:ec(?:ond)?)?|sps)"  # SAMPLES/SEC 200, first on its line
    r"|サンプリング周波数|采样频?率|取樣率|샘플링 ?주파수"  # Japanese, Chinese, Korean
    r"|abtast(?:rate|frequenz)|(?:frecuencia|tasa) de muestreo"  # German, Spanish
    r"|fr[eé]quence d.[eé]chantillonnage|frequenza di campionamento"  # French, Italian
    r"|[oö]rnekleme (?:h[ıi]z[ıi]|frekans[ıi])|частота дискретизации"  # Turkish, Russian
)
RATE = re.compile(
    # 'sampled at 100 Hz', 'sampling frequency 100 Hz', 'サンプリング 100Hz'
    rf"(?:sampl\w*(?:[ _](?:rate|freq\w*))?|サンプリング(?:周波数|レート)?|{_RATE_LABELS})"
    rf"{AFTER_LABEL}(?P<value>{NUMBER})\s*k?hz"
    rf"|(?:{_RATE_LABELS}){AFTER_LABEL}(?P<bare>{NUMBER})"  # 'fs = 100', 'SampleRate(Hz): 100'
    # '200 sps', '200 samples/s', '100 Hz sampling'
    rf"|(?<![\d.])(?P<before>{NUMBER})\s*(?:sps\b|samples\s*(?:/|per )\s*s"
    r"|hz\s*(?:sampl|サンプリング))"
)
COUNT = re.compile(
    # 'NPTS = 2688', 'number of data points: 2688', 'データ数 2688'
    r"(?:(?<![a-z])(?:npts|ndata|npoints|nsamples|(?:no\.?|number) of (?:data )?(?:points|samples"
    rf"|data|steps))|データ(?:個?数|点数)|ステップ数|サンプル数){AFTER_LABEL}(\d+)(?![.\d])"
    # '2688 points', but not '200 samples per second' or '10 points in each line'
    r"|(?<![\w.])(\d\d+) +(?:points|samples|pts)\b(?!\s*(?:/|per |across|(?:in |on )?(?:a|each) ))"
)
ACCELERATION = r"accel|(?<![a-z])acc(?![a-z])|加速度"  # acceleration, acc_NS
QUANTITIES = {
    "velocity": r"velocit|(?<![a-z])vel(?:oc)?(?![a-z])|(?<!加)速度",  # velocity, vel, veloc, 速度
    "displacement": r"displacement|(?<![a-z])dis(?:pl?)?(?![a-z])|変位|位移",  # dis, disp, displ
    "raw counts": r"(?<![a-z])counts(?![a-z])|カウント",  # counts
}
# A line with one of these tells of a peak, a scaling or the ground, and not of the samples.
NOT_ABOUT_SAMPLES = (
    r"peak|max|pg[avd]|init|最大|初期"  # peak velocity, PGV, initial displacement
    r"|scal|normali|conver|deriv|from|multipl|divid|factor"  # scaled to 50 kine, derived from
    r"|基準化|規準化|換算|変換|倍"  # the same in Japanese
    r"|shear|wave veloc|(?<![a-z])vs|rupture|せん断|[sp]波"  # shear-wave velocity, Vs30, S波
    r"|(?:range|trigger|threshold|resolution)[\w .]{0,12}[(\[]"  # trigger level (gal)
)
