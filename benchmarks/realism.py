"""Synthetic demand, weather, PV, travel and heating beside public data and published figures.

Arguments choose comparisons by the start of their titles, as in `python benchmarks/realism.py cars`.
"""

import datetime as dt
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import networks
import studies
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.profiles.climate import clear_weather, synthetic_weather
from households.profiles.demand import synthetic_demand_kw
from households.profiles.heating import TYPICAL_RATED_KW, heat_pump_kw
from households.profiles.solar import pv_output_kw
from households.profiles.travel import synthetic_travel
from households.profiles.variation import varied_demand_kw, varied_pv_kw
from studies.simulation.scenario import prepare

WINTER, SUMMER = (12, 1, 2), (6, 7, 8)
PVGIS_FILE = "weather/pvgis-hampshire-2005.csv"
HUTTY_WEEKS = {  # Hutty et al. 2021, Table 3: mean irradiance in W/m², and kWh per home and day
    dt.date(2013, 11, 23): (26.3, 13.7),
    dt.date(2013, 9, 22): (97.7, 10.0),
    dt.date(2013, 6, 4): (226.7, 10.0),
}


def names(count):
    return [f"home {number}" for number in range(count)]


def days_from(start, days, step_minutes=30):
    return Timeline.of_days(start, days, step_minutes, day_starts=dt.time(0))


def london_meters_kw(data):
    """The meters that cover most of 2013."""
    meters = {}
    for path in sorted((data / "meters/low-carbon-london").glob("*.csv")):
        table = pd.read_csv(path)
        spelling = "%m/%d/%Y %H:%M" if "/" in table["tstp"][0] else "ISO8601"
        times = pd.to_datetime(table["tstp"], format=spelling, utc=True)
        if len(table) > 10_000:
            meters[path.stem] = pd.Series(2 * table.iloc[:, -1].to_numpy(dtype=float), times)
    return pd.DataFrame(meters).tz_convert("Europe/London")


def demand_figures(kw):
    """Of a year of half hours, with a column for each home."""
    mean_kw = kw.mean(axis=1)

    def typical_kw(months, first_hour, last_hour):
        hour = kw.index.hour
        return mean_kw[kw.index.month.isin(months) & (hour >= first_hour) & (hour < last_hour)].mean()

    return pd.Series(
        {
            "Annual energy, mean (kWh)": 8760 * kw.mean().mean(),
            "Annual energy, median (kWh)": 8760 * kw.mean().median(),
            "Annual energy, standard deviation (kWh)": 8760 * kw.mean().std(),
            "Winter mean (kW)": typical_kw(WINTER, 0, 24),
            "Winter 00:00 to 06:00 (kW)": typical_kw(WINTER, 0, 6),
            "Winter 10:00 to 16:00 (kW)": typical_kw(WINTER, 10, 16),
            "Winter 17:00 to 21:00 (kW)": typical_kw(WINTER, 17, 21),
            "Summer mean (kW)": typical_kw(SUMMER, 0, 24),
            "Summer 00:00 to 06:00 (kW)": typical_kw(SUMMER, 0, 6),
            "Summer 10:00 to 16:00 (kW)": typical_kw(SUMMER, 10, 16),
            "Summer 17:00 to 21:00 (kW)": typical_kw(SUMMER, 17, 21),
            "Lowest summer midday, after diversity (kW)": mean_kw[kw.index.month.isin(SUMMER)]
            .between_time("11:00", "15:00")
            .quantile(0.01),
            "One home's daily peak, mean (kW)": kw.resample("D").max().mean().mean(),
            "One home's yearly peak, mean (kW)": kw.max().mean(),
            "Highest half hour of any home (kW)": kw.max().max(),
            "Daily peak after diversity, mean (kW)": mean_kw.resample("D").max().mean(),
            "Yearly peak after diversity (kW)": mean_kw.max(),
        }
    )


def compare_demand(data, groups=40):
    """The London meters beside synthetic groups of as many homes."""
    london_kw = london_meters_kw(data)
    year = days_from(dt.date(2013, 1, 1), 365)
    homes = names(london_kw.shape[1])
    synthetic = pd.DataFrame(
        demand_figures(pd.DataFrame(synthetic_demand_kw(year, homes, seed), year.local_times))
        for seed in range(groups)
    )
    return pd.DataFrame(
        {
            "London": demand_figures(london_kw),
            "synthetic": synthetic.mean(),
            "5 %": synthetic.quantile(0.05),
            "95 %": synthetic.quantile(0.95),
        }
    )


def day_figures(kw, step_minutes):
    """Of one day, with a column for each of 100 homes."""
    half_hours_kw = kw.reshape(48, 30 // step_minutes, -1).mean(axis=1)
    return pd.Series(
        {
            "Energy (kWh)": 24 * kw.mean(),
            "One home's peak, mean (kW)": kw.max(axis=0).mean(),
            "One home's peak, 90th percentile (kW)": np.quantile(kw.max(axis=0), 0.9),
            "One home's half-hour peak, mean (kW)": half_hours_kw.max(axis=0).mean(),
            "Peak after diversity (kW)": kw.mean(axis=1).max(),
        }
    )


def enwl_kw(data, name):
    return np.loadtxt(data / f"enwl-profiles/{name}_Profiles.csv", delimiter=",", encoding="utf-8-sig")


def mean_day_figures(draw_kw, step_minutes):
    return pd.DataFrame(day_figures(draw_kw(seed), step_minutes) for seed in range(10)).mean()


def ieee_profiles_kw(data):
    folder = data / "ieee-european-lv/opendss/Daily_1min_100profiles"
    return np.column_stack([np.loadtxt(folder / f"load_profile_{number}.txt") for number in range(1, 101)])


def compare_spikes(data):
    """Modelled days at five minutes (ENWL) and at one minute (the IEEE European LV feeder)."""
    columns = {}
    for name, kw, date in (
        ("ENWL winter", enwl_kw(data, "Winter_Load"), dt.date(2013, 1, 16)),
        ("ENWL summer", enwl_kw(data, "Summer_Load"), dt.date(2013, 7, 17)),
        ("IEEE", ieee_profiles_kw(data), dt.date(2013, 1, 16)),
    ):
        minutes = 1440 // len(kw)
        day = days_from(date, 1, minutes)
        columns[f"{name}, {minutes} min"] = day_figures(kw, minutes)
        columns[f"synthetic {date:%B}, {minutes} min"] = mean_day_figures(
            lambda seed, day=day: synthetic_demand_kw(day, names(100), seed), minutes
        )
    return pd.DataFrame(columns)


def variation_figures(kw):
    """Of [series, half hours, periods]."""
    return pd.Series(
        {
            "deviation (kW)": (kw - kw.mean(axis=2, keepdims=True)).std(),
            "peak (kW)": kw.max(axis=(1, 2)).mean(),
        }
    )


def compare_variation(data, seeds=10):
    """Fine profiles, beside their own half-hour means with variation added. PV is one day, for each kW of peak."""
    rows, pv = {}, enwl_kw(data, "Summer_PV")[:, :1]
    for name, kw in {
        "ENWL winter": enwl_kw(data, "Winter_Load"),
        "ENWL summer": enwl_kw(data, "Summer_Load"),
        "IEEE": ieee_profiles_kw(data),
        "ENWL PV": pv / pv.max(),
    }.items():
        for minutes in (10, 1440 // len(kw)):
            day = Timeline.of_days(dt.date(2013, 7, 1), 1, minutes, "UTC", dt.time(0))
            true_kw = kw.T.reshape(kw.shape[1], 48, 30 // minutes, -1).mean(axis=3)
            means_kw = true_kw.mean(axis=2)
            if name == "ENWL PV":
                clear = clear_weather(synthetic_weather(day, 0), day)
                clear_kw = pv_output_kw(clear, day, peak_kw=1.1, inverter_kw=1, tilt_deg=35, azimuth_deg=180)
                varied_kw = [varied_pv_kw(means_kw[0], clear_kw, day, seed)[None] for seed in range(seeds)]
            else:
                varied_kw = [varied_demand_kw(means_kw, day, names(100), seed) for seed in range(seeds)]
            ours = pd.DataFrame(map(variation_figures, varied_kw)).mean()
            steady = variation_figures(means_kw[..., None])
            rows[name, minutes] = pd.concat(
                {"true": variation_figures(true_kw), "ours": ours, "steady": steady}
            )
    return pd.DataFrame(rows).T


def compare_feeder_total(data, seeds=10):
    """The IEEE feeder on its own 55 profiles, beside homes that know only their sum, by default half-hourly."""
    feeder = networks.load_feeder("ieee-european-lv")
    true_kw = ieee_profiles_kw(data)[:, :55].reshape(144, 10, 55).mean(axis=1)
    times = pd.date_range("2013-01-16", periods=144, freq="10min", tz="UTC")
    rows = pd.MultiIndex.from_product(
        [times, [c.name for c in feeder.customers]], names=["time", "household"]
    )

    def figures(kw):
        loads = pd.DataFrame({"net_kw": kw.ravel(), "net_kvar": 0.33 * kw.ravel()}, rows).reset_index()
        return {
            "half-hour peak (kW)": kw.sum(axis=1).reshape(48, 3).mean(axis=1).max(),
            "ten-minute peak (kW)": kw.sum(axis=1).max(),
            "one home's peak (kW)": kw.max(axis=0).mean(),
            "lowest voltage (V)": networks.solve_power_flow(feeder, loads).feeder["min_v"].min(),
        }

    half_hours_kw, phases = (
        true_kw.reshape(48, 3, 55).mean(axis=1),
        np.array([c.phase for c in feeder.customers]),
    )
    sums = {
        "total": {"P (kW)": half_hours_kw.sum(axis=1)},
        "ten-minute total": {"P (kW)": true_kw.sum(axis=1)},
        "one-minute total": {"P (kW)": ieee_profiles_kw(data)[:, :55].sum(axis=1)},
        "by phase": {f"P L{n} (kW)": half_hours_kw @ (phases == phase) for n, phase in enumerate("abc", 1)},
    }
    columns = {"true": figures(true_kw)}
    with tempfile.TemporaryDirectory() as folder:
        for name, measured in sums.items():
            path = Path(folder) / f"{name}.csv"
            rows_a_day = len(next(iter(measured.values())))
            starts = pd.date_range(times[0], periods=rows_a_day, freq=f"{1440 // rows_a_day}min")
            pd.DataFrame({"start": starts, **measured}).to_csv(path, index=False)
            study = {
                "time": {
                    "start": "2013-01-16",
                    "days": 1,
                    "day_starts": "00:00",
                    "initial_state": "as-given",
                },
                "feeder": {"source": "ieee-european-lv"},
                "households": {"feeder_total": path},
            }
            streets = (
                prepare(studies.load_study(study, {"seed": seed}), feeder).homes for seed in range(seeds)
            )
            found = pd.DataFrame(
                figures(np.column_stack([home.demand_by_period_kw.ravel() for home in homes]))
                for homes in streets
            )
            columns |= {f"{name}, {each}": found.agg(each) for each in ("mean", "min", "max")}
    return pd.DataFrame(columns)


def charging_figures(kw, sessions=np.nan, plugged_in_h=()):
    """Of [days, half hours from midnight, 100 cars]. Peaks are for each car, as a mean over the groups."""
    days, by_time_kw = len(kw), kw.mean(axis=(0, 2))
    figures = {
        "kWh a car and day": 24 * kw.mean(),
        "sessions a week": 7 * sessions / days / 100,
        "kWh a session": kw.sum() / 2 / sessions,
        **plugging_figures(np.array(plugged_in_h)),
        "busiest half hour starts": by_time_kw.argmax() / 2,
    }
    for cars in (10, 25, 50, 100):
        peaks_kw = kw.reshape(days, 48, -1, cars).mean(axis=3).max(axis=1)
        figures[f"daily peak of {cars} (kW)"] = peaks_kw.mean()
        figures[f"highest peak of {cars} (kW)"] = peaks_kw.max(axis=0).mean()
    return figures


def plugging_figures(hours):
    return {
        "median plug-in hour": np.median(hours) if len(hours) else np.nan,
        "plugged in 16:00 to 22:00 (%)": 100 * np.mean((hours >= 16) & (hours < 22))
        if len(hours)
        else np.nan,
    }


def simulated_charging(keys, days):
    """A hundred homes with a car each, in January, each for itself."""
    study = {
        "time": {"start": "2013-01-07", "days": days + 1},
        "feeder": {"source": "street-100"},
        "market": {"dispatch": "individual"},
        "indices": {"yardstick": False},
    }
    study = studies.load_study(study, {"households.ev.share": 1.0} | keys)
    scenario, schedules = prepare(study), studies.run(study, constrained=False)["retail"].schedules
    clock_hours = scenario.timeline.clock_hours
    whole_days = slice(first := int(clock_hours.argmin()), first + 48 * days)
    is_plugged = np.array([home.stores["ev"].max_charge_kw > 0 for home in scenario.homes], dtype=int)
    _, steps = np.nonzero(np.diff(is_plugged, prepend=1)[:, whole_days] == 1)
    kw, net_kw = (schedules[name].to_numpy().reshape(-1, 100)[whole_days] for name in ("ev_kw", "net_kw"))
    figures = charging_figures(kw.reshape(days, 48, 100), len(steps), steps % 48 / 2 + 0.25)
    return figures | {"highest peak of 100 whole homes (kW)": net_kw.mean(axis=1).max()}


def compare_cars(data, days=28):
    """Measured sessions, ENWL's day on which every car charges at 3 kW, and our cars in whole studies."""
    (path,) = (data / "ev").glob("*.csv")
    measured, enwl = pd.read_csv(path), enwl_kw(data, "Winter_EV")
    on_arrival, on_timers = {"households.ev.mode": "dumb"}, {"tariff.import_price": "economy-7"}
    always = {"households.ev.plug_in": "always"}
    starts_h = np.nonzero((enwl > 0) & (np.roll(enwl, 1, axis=0) == 0))[0] / 12
    ours = {
        "sessions, daily": on_arrival | {"households.ev.sessions": path},
        "habit": on_arrival,
        "always": on_arrival | always,
        "habit, timers": on_timers,
        "always, timers": on_timers | always,
        "V2G, timers": on_timers | {"households.ev.mode": "v2g"},
        "habit, timers, 160 miles": on_timers | {"households.ev.weekly_miles": 160},
        "always, timers, 160 miles": on_timers | always | {"households.ev.weekly_miles": 160},
    }
    columns = {
        "measured": {"kWh a session": measured["Energy"].mean()}
        | plugging_figures((pd.to_timedelta(measured["StartTime"]) / pd.Timedelta(hours=1)).to_numpy()),
        "ENWL": charging_figures(enwl.reshape(1, 48, 6, 100).mean(axis=2), len(starts_h), starts_h),
    }
    return pd.DataFrame(columns | {name: simulated_charging(keys, days) for name, keys in ours.items()})


def compare_heat_pumps(data):
    """ENWL's winter day, whose temperature is not stated, beside ours at steady temperatures."""
    day = days_from(dt.date(2013, 1, 16), 1, 5)
    columns = {"ENWL": day_figures(enwl_kw(data, "Winter_EHP"), 5)}
    for outdoor_c in (7, 3, -3):
        air_c = np.full(len(day), float(outdoor_c))
        columns[f"synthetic, {outdoor_c} °C"] = mean_day_figures(
            lambda seed, air_c=air_c: np.column_stack(
                [heat_pump_kw(day, home, seed, air_c, rated_kw=TYPICAL_RATED_KW) for home in names(100)]
            ),
            5,
        )
    return pd.DataFrame(columns)


def pvgis_plane_kw(weather, timeline):
    """The system that the PVGIS file describes."""
    return pv_output_kw(weather, timeline, peak_kw=3.2, inverter_kw=3.2, tilt_deg=30, azimuth_deg=195)


def weather_figures(pv_kw, temperature_c):
    daily_kwh, daily_c = 24 * pv_kw.resample("D").mean(), temperature_c.resample("D")
    winter, summer = (daily_kwh.index.month.isin(months) for months in (WINTER, SUMMER))
    return pd.Series(
        {
            "PV in a year (kWh)": daily_kwh.sum(),
            "PV on a winter day (kWh)": daily_kwh[winter].mean(),
            "PV on a summer day (kWh)": daily_kwh[summer].mean(),
            "Dull summer day, 10th percentile (kWh)": daily_kwh[summer].quantile(0.1),
            "Clear summer day, 90th percentile (kWh)": daily_kwh[summer].quantile(0.9),
            "Highest hour of PV (kW)": pv_kw.max(),
            "Winter mean (°C)": daily_c.mean()[winter].mean(),
            "Summer mean (°C)": daily_c.mean()[summer].mean(),
            "Summer daily range (K)": (daily_c.max() - daily_c.min())[summer].mean(),
            "Coldest day (°C)": daily_c.mean().min(),
        }
    )


def compare_weather(data, years=10):
    """PVGIS's own PV output, ours from its weather, and ours from synthetic weather at its site."""
    from pvlib.iotools import read_pvgis_hourly

    from households.inputs.weather import WeatherFileSettings, weather_from_file

    year = days_from(dt.date(2005, 1, 1), 365, 60)

    def figures(weather):
        return weather_figures(
            pd.Series(pvgis_plane_kw(weather, year), year.times), pd.Series(weather.temperature_c, year.times)
        )

    pvgis, _ = read_pvgis_hourly(data / PVGIS_FILE)
    measured = weather_from_file(data / PVGIS_FILE, WeatherFileSettings(), year, Notices(), 51.5, -0.1)
    site = measured.latitude_deg, measured.longitude_deg
    return pd.DataFrame(
        {
            "PVGIS": weather_figures(pvgis["P"] / 1000, pvgis["temp_air"]),
            "ours, from the file": figures(measured),
            "synthetic": pd.DataFrame(
                figures(synthetic_weather(year, s, *site)) for s in range(years)
            ).mean(),
        }
    )


def compare_summer_yield(data):
    """Why the paper's summer week gives 34 kWh for each kWp on roofs at 40° facing east, south and west."""
    from pvlib.iotools import read_pvgis_hourly

    from households.inputs.weather import WeatherFileSettings, weather_from_file
    from households.profiles.days import EPOCH, hours_since
    from households.profiles.sunlight import Sun, on_plane

    def figures(weather, timeline):
        sun = Sun.at(hours_since(EPOCH, timeline.times) + 0.5, weather.latitude_deg, weather.longitude_deg)
        light = weather.global_horizontal_w_m2, weather.direct_normal_w_m2, weather.diffuse_horizontal_w_m2
        roofs = [{"tilt_deg": 40, "azimuth_deg": azimuth} for azimuth in (90, 180, 270)]
        on_roofs = [np.add(*on_plane(sun, *light, **roof)).mean() for roof in roofs]
        output = [pv_output_kw(weather, timeline, peak_kw=1, inverter_kw=1, **roof).mean() for roof in roofs]
        return {
            "horizontal (kWh/m² a week)": 0.168 * light[0].mean(),
            "on the roofs (kWh/m² a week)": 0.168 * np.mean(on_roofs),
            "on the south roof (kWh/m² a week)": 0.168 * on_roofs[1],
            "output (kWh/kWp a week)": 168 * np.mean(output),
            "output over light on the roof": 1000 * np.mean(output) / np.mean(on_roofs),
        }

    week, june = days_from(dt.date(2013, 6, 4), 7, 60), days_from(dt.date(2005, 6, 1), 30, 60)
    year = days_from(dt.date(2013, 1, 1), 365, 60)
    measured = weather_from_file(data / PVGIS_FILE, WeatherFileSettings(), june, Notices(), 51.5, -0.1)
    pvgis = read_pvgis_hourly(data / PVGIS_FILE)[0].loc["2005-06"]
    columns = {
        "the study's week": figures(synthetic_weather(week, 407), week),
        "synthetic years": pd.DataFrame(figures(synthetic_weather(year, s), year) for s in range(5)).mean(),
        "June of the PVGIS file": figures(measured, june),
        "PVGIS's own June, 30° south": {
            "output (kWh/kWp a week)": 0.168 * pvgis["P"].mean() / 3.2,
            "output over light on the roof": pvgis["P"].sum() / 3.2 / pvgis["poa_global"].sum(),
        },
    }
    return pd.DataFrame(columns)


def compare_with_hutty(years=10, cars=2000):
    rows = {}
    year = days_from(dt.date(2013, 1, 1), 365)
    skies = [synthetic_weather(year, seed) for seed in range(years)]
    south = {"peak_kw": 1, "inverter_kw": 1, "tilt_deg": 40, "azimuth_deg": 180}
    rows["PV capacity factor (%)"] = 11.8, 100 * np.mean([pv_output_kw(w, year, **south) for w in skies])
    rows["Insolation (kWh/m²)"] = 982, 8.76 * np.mean([w.global_horizontal_w_m2 for w in skies])
    for start, (irradiance_w_m2, demand_kwh) in HUTTY_WEEKS.items():
        week = days_from(start, 7)
        ours_w_m2 = np.mean([synthetic_weather(week, s).global_horizontal_w_m2 for s in range(5 * years)])
        ours_kwh = 24 * np.mean([synthetic_demand_kw(week, names(100), s) for s in range(years)])
        rows[f"Irradiance, week of {start:%d %B} (W/m²)"] = irradiance_w_m2, ours_w_m2
        rows[f"Demand, week of {start:%d %B} (kWh a day)"] = demand_kwh, ours_kwh

    week = days_from(dt.date(2013, 6, 4), 7, 5)
    fleet = [
        synthetic_travel(week, home, 1, np.full(len(week), 10.5), unused_share=0.18) for home in names(cars)
    ]
    miles = np.array([3.75 * car.drive_kwh.sum() for car in fleet])
    outings = [np.sum(np.diff((car.at_home < 1).astype(int)) == 1) for car in fleet]
    rows["Miles a week, mean"] = 78.1, miles.mean()
    rows["Miles a week, median"] = 53.3, np.median(miles)
    rows["Trips a week"] = 12.4, 2 * np.mean(outings)
    rows["Cars with no trip (%)"] = 18, 100 * np.mean(miles == 0)
    return pd.DataFrame(rows, index=["published", "synthetic"]).T


def main():
    data = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    for title, compare in {
        "Demand": lambda: compare_demand(data),
        "Spikes": lambda: compare_spikes(data),
        "Variation": lambda: compare_variation(data),
        "Feeder total": lambda: compare_feeder_total(data),
        "Cars": lambda: compare_cars(data),
        "Summer yield": lambda: compare_summer_yield(data),
        "Heat pumps": lambda: compare_heat_pumps(data),
        "Hutty et al. 2021": compare_with_hutty,
        "Weather and PV": lambda: compare_weather(data),
    }.items():
        if title.lower().startswith(tuple(word.lower() for word in sys.argv[1:]) or ""):
            print(f"\n{title}\n{compare().round(2).to_string()}")


if __name__ == "__main__":
    main()
