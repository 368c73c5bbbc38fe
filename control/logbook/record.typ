// The layout of a record. All its words come from record.json as strings, and are never markup.
#let data = json("record.json")
#let (ink, accent, quiet) = (rgb("#14212b"), rgb("#1d5c8c"), rgb("#55626d"))
#let (rule, tint) = (0.4pt + rgb("#c9d0d6"), rgb("#eef3f7"))

#set document(title: data.title, date: none)
#set text(font: "Libertinus Serif", size: 10.5pt, fill: ink, hyphenate: false, ligatures: false)
#set page(
  paper: "a4",
  flipped: data.landscape,
  margin: (left: 20mm, right: 15mm, top: 18mm, bottom: 20mm),
  footer: context {
    set text(8.5pt, fill: quiet)
    let (now, last) = (counter(page).get().first(), counter(page).final().first())
    grid(
      columns: (1fr, auto),
      stroke: (top: rule),
      inset: (top: 5pt),
      [#data.title · #data.made], [Page #now / #last],
    )
  },
)
#show heading: set text(13pt, fill: accent)
#show heading: set block(above: 1.5em, below: 0.8em)

#block(width: 100%, inset: (bottom: 3mm), stroke: (bottom: 1.2pt + accent), text(
  20pt,
  weight: "bold",
  data.title,
))

#for part in data.sections {
  if part.title != "" { heading(part.title) }
  if part.facts.len() > 0 {
    grid(
      columns: (38mm, 1fr),
      row-gutter: 0.7em,
      ..part.facts.map(((name, value)) => (text(fill: quiet, name), value)).flatten(),
    )
  }
  if part.remark != "" { block(text(9pt, fill: quiet, part.remark)) }
  if part.rows.len() > 0 {
    set text(8.5pt)
    set par(leading: 0.45em)
    set table.cell(breakable: false)
    table(
      columns: part.widths.map(width => width * 1fr),
      stroke: (x, y) => (bottom: if y == 0 { 0.7pt + accent } else { rule }),
      fill: (x, y) => if y == 0 { tint },
      inset: (x: 3pt, y: 4pt),
      table.header(..part.heads.map(strong)),
      ..part.rows.flatten(),
    )
  }
}
