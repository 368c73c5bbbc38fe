"""The console with more regions than fit on a screen."""

from playwright.sync_api import expect

from tests.support.browser import sign_in
from tests.support.county import write


def test_a_large_tree_folds_and_never_hides_what_is_chosen(uvaha, page):
    rows = ["code,name,parent,geometry", "all,Край,,", "i,Ізюмський,all,", "b,Бучанський,all,"]
    for n in range(50):
        x = 30 + n / 10
        square = f'"POLYGON(({x} 50,{x + 0.1} 50,{x + 0.1} 50.1,{x} 50.1,{x} 50))"'
        rows.append(f"h{n},{f'Громада {n}' if n else 'Кам’янська'},{'bi'[n % 2]},{square}")
    uvaha.run("regions", "import", write(uvaha.directory, "r.csv", "\n".join(rows)))
    uvaha.run("fleet", "import", write(uvaha.directory, "u.csv", "name,lat,lon\nA,50.05,30.05"))
    uvaha.serve()
    sign_in(page, uvaha.dispatcher, uvaha.url)

    shown = page.locator("#regions label:visible span:not(.quiet)")
    expect(shown).to_have_text(["Край", "Бучанський", "Ізюмський"], timeout=30_000)
    page.get_by_label("Find a region").fill("кам'ян")
    page.get_by_label("Кам’янська").check()
    page.get_by_label("Find a region").fill("")
    expect(shown).to_have_text(["Край", "Бучанський", "Кам’янська", "Ізюмський"])
    page.get_by_role("button", name="Parts of Ізюмський").click()
    expect(shown).to_have_count(4 + 25)
