import csv

from manual import run_page


def test_the_page_leads_from_an_empty_file_to_a_plot_against_cars(tmp_path):
    first, _ = run_page("controller.md", tmp_path)
    assert "the guard stepped in" in first
    assert (tmp_path / "losses" / "results.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "losses" / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len({(row["controller"], row["loss"], row["seed"]) for row in rows}) == 12
    assert {(row["error"], row["collisions"]) for row in rows} == {("", "0")}
    assert len({row["max_spacing_error_m"] for row in rows if "Mine" in row["controller"]}) > 3
