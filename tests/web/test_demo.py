def test_the_demo_keeps_out_of_a_real_network(uvaha, tmp_path):
    (tmp_path / "fleet.csv").write_text("name,lat,lon\nMill,50.45,30.52\n")
    uvaha.run("fleet", "import", "fleet.csv")
    assert "not the demo's" in uvaha.run("demo", "--no-browser", expect=2).stderr
    assert not (uvaha.home / "demo").exists()
