"""A made-up export of a year's shipments in the USA, of any size, with the tables that go with it."""

from pathlib import Path

import numpy as np
import pandas as pd
import zipcodes

DEPOTS = {"Columbus": "43217", "Reno": "89502", "Dallas": "75212"}


def write_history(folder: Path, rows: int, customers: int) -> None:
    random = np.random.default_rng(0)
    areas = [each for each in zipcodes.list_all() if each["zip_code_type"] == "STANDARD" and float(each["lat"])]
    areas = pd.DataFrame(areas).sample(customers, random_state=0)
    customer = np.r_[np.arange(customers), (customers * random.random(rows - customers) ** 2).astype(int)]
    days = pd.date_range("2026-01-01", "2026-12-31").strftime("%m/%d/%Y").to_numpy()
    weight = np.ceil(random.lognormal(5, 1.2, rows))
    columns = {
        "Order No": np.char.add("SO", np.arange(rows).astype(str)),
        "Ship Date": random.choice(days, rows),
        "Ship From": np.array(list(DEPOTS))[(customer + (random.random(rows) < 0.1)) % len(DEPOTS)],
        "Customer": np.char.add("C", customer.astype(str)),
        "Ship To State": areas["state"].to_numpy()[customer],
        "Ship To Zip": areas["zip_code"].astype(int).to_numpy()[customer],
        "SKU": random.choice(["Pump", "Fan", "Valve"], rows),
        "Mode": "LTL",
        "Weight (lb)": weight.astype(int),
        "Freight ($)": (20 + 0.3 * weight * random.lognormal(0, 0.3, rows)).round(2),
        "Status": random.choice(["Shipped", "Cancelled", "Returned"], rows, p=[0.98, 0.01, 0.01]),
    }
    pd.DataFrame(columns).to_csv(folder / "history.csv", index=False)
    sites = {"site": list(DEPOTS), "kind": "warehouse", "status": "existing", "zip": DEPOTS.values(), "country": "US"}
    pd.DataFrame(sites).assign(fixed_cost=250_000).to_csv(folder / "sites.csv", index=False)
    (folder / "lanes.csv").write_text("from,to,mode,unit_cost,cost_per_km\nwarehouse,customer,LTL,0.1,0.0002\n")
