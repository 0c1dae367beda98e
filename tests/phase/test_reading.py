import json

import numpy as np
import pytest

from cutangle import InputError, minimize

BINARY = {"components": ["oïl", "water"], "tau": [[0, 3], [4, 0]], "alpha": 0.3, "feed": [0.5, 0.5]}
AS_JSON = json.dumps(BINARY, ensure_ascii=False)
AS_TOML = "# a comment\r\n" + "\r\n".join(f"{key} = {value!r}" for key, value in BINARY.items())
X = np.array([0.2, 0.8])


def changed(**fields):
    return json.dumps({key: value for key, value in (BINARY | fields).items() if value is not None})


def distance_by_hand(x):
    def log_activity(x1, x2):
        G12, G21 = np.exp(-0.3 * 3), np.exp(-0.3 * 4)
        first = x2**2 * (4 * (G21 / (x1 + x2 * G21)) ** 2 + 3 * G12 / (x2 + x1 * G12) ** 2)
        second = x1**2 * (3 * (G12 / (x2 + x1 * G12)) ** 2 + 4 * G21 / (x1 + x2 * G21) ** 2)
        return np.log([x1, x2]) + np.array([first, second])

    return x @ (log_activity(*x) - log_activity(0.5, 0.5))


@pytest.mark.parametrize(
    "content",
    [
        AS_JSON.encode(),
        AS_JSON.encode("utf-8-sig"),
        AS_JSON.encode("utf-16"),
        AS_JSON.encode("cp1252"),
        AS_TOML.encode(),
        AS_JSON.replace("tau", "Tau").encode(),
        json.dumps({"parameters": BINARY}).encode(),
        changed(feed=[50, 50], alpha=[[0, 0.3], [0.3, 0]]).encode(),
        changed(alpha=None, G=np.exp(-0.3 * np.array(BINARY["tau"])).tolist()).encode(),
        changed(
            components=["oïl", "absent", "water"],
            tau=[[0, 1, 3], [1, 0, 1], [4, 1, 0]],
            feed=[1, 0, 1],
        ).encode(),
    ],
)
def test_every_form_of_a_file_gives_the_same_mixture(phase, tmp_path, content):
    (tmp_path / "mixture").write_bytes(content)
    problem = phase(tmp_path / "mixture")
    assert problem.objective(X) == pytest.approx(distance_by_hand(X), abs=1e-14)
    assert minimize(problem, method="branch", maxfev=1).solution["components"] == ["oïl", "water"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (AS_JSON[:-1], "not valid JSON"),
        ("tau: 1", "not valid TOML"),
        (AS_JSON.replace("alpha", "feed"), "given twice"),
        (AS_JSON.replace("alpha", "alfa"), "Is 'alfa' meant"),
        (changed(feed=[0.5, -0.5]), "none negative"),
        (changed(feed=[1] * 51), "1 to 50"),
        (changed(feed=[1, 1, 1]), "3 by 3"),
        (changed(tau=[[0, None], [1, 0]]), "missing or infinite"),
        (changed(tau=[[0, "1,5"], [1, 0]]), "decimal point"),
        (changed(tau=[[0, 1500], [900, 0]]), "divide energies by RT"),
        (changed(G=[[1, 0.9], [0.9, 1]]), "only one of G and alpha"),
        (changed(d=[0, 0]), "not the tangent plane"),
        (changed(components=["one"]), "2 different names"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(phase, tmp_path, text, cause):
    (tmp_path / "mixture").write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause):
        phase(tmp_path / "mixture")


def test_a_misspelt_case_gets_the_nearest(phase):
    with pytest.raises(InputError, match="Did you mean toluene_water_aniline"):
        phase("toluene_water_anilin")


def test_another_feed_has_its_own_fingerprint_and_no_known_minimum(phase):
    published, other = phase("butyl_acetate_water"), phase("butyl_acetate_water", "0.2/0.8")
    assert other.fingerprint != published.fingerprint
    assert other.fingerprint == phase("butyl_acetate_water", "0.2, 0.8").fingerprint
    assert other.minimum is None
    assert other.objective(X) == pytest.approx(0, abs=1e-14)
