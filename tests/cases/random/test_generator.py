import hashlib

import cases


def test_a_seed_names_the_same_case_in_every_release():
    text = "".join(cases.dumps(cases.load(f"random:{seed}")) for seed in range(200))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "1bf8d940fc2fbd09"
