// The layout of the design report. All its words come from report.json, as plain strings.
#let data = json("report.json")
#let (ink, accent, quiet) = (rgb("#14212b"), rgb("#1d5c8c"), rgb("#55626d"))
#let (rule, tint) = (0.4pt + rgb("#c9d0d6"), rgb("#eef3f7"))

#set document(title: data.title + ": " + data.name, date: none)
#set text(font: "Libertinus Serif", size: 10.5pt, lang: data.language, fill: ink)
#set par(leading: 0.6em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: (left: 25mm, right: 15mm, top: 20mm, bottom: 22mm), // room on the left for binding
  footer: context {
    set text(8.5pt, fill: quiet)
    let (now, last) = (counter(page).get().first(), counter(page).final().first())
    grid(
      columns: (1fr, auto),
      stroke: (top: rule),
      inset: (top: 5pt),
      [#data.name · #data.maker], [#h(8mm)#data.page #now / #last],
    )
  },
)
#set heading(numbering: "1.1")
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(15pt)
#show heading.where(level: 1): set block(above: 1.7em, below: 0.8em)
#show heading.where(level: 2): set text(11.5pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.7em)
#show figure.caption: it => align(left, text(9.5pt, it))
#set figure(supplement: data.figure, gap: 2.5mm)
#set figure.caption(separator: ". ")

#let cover(part) = {
  text(10pt, fill: quiet, tracking: 0.06em, upper(part.subject))
  block(above: 7mm, text(27pt, weight: "bold", par(leading: 0.35em, data.name)))
  block(above: 5mm, text(15pt, fill: accent, data.title))
  block(above: 5mm, below: 7mm, line(length: 100%, stroke: 1.2pt + accent))
  block(below: 7mm, grid(
    columns: (1fr,) * part.figures.len(),
    column-gutter: 3mm,
    fill: tint,
    inset: 3.5mm,
    ..part.figures.map(((value, label)) => {
      text(if value.clusters().len() > 11 { 13pt } else { 18pt }, weight: "bold", value)
      block(above: 2.5mm, text(9.5pt, fill: quiet, label))
    }),
  ))
}

#let tabulate(part) = {
  set text(9pt, hyphenate: false)
  set par(leading: 0.45em)
  let count = part.layout.len()
  block(breakable: part.cells.len() > 12 * count, table(
    columns: part.layout.map(kind => (w: 1fr, n: 0.5fr).at(kind, default: auto)),
    align: (x, y) => (
      (if part.layout.at(x) == "r" { right } else { left }) + (if y == 0 { bottom } else { top })
    ),
    stroke: (x, y) => (bottom: if y == 0 { 0.7pt + accent } else { rule }),
    fill: (x, y) => if y == 0 { tint },
    inset: (x: if count < 5 { 9pt } else { 5.5pt }, y: 4pt),
    // A head breaks where its phrase does, which keeps columns of numbers narrow.
    table.header(..part.heads.map(head => strong(head.replace(" / ", "\n")))),
    ..part.cells,
    ..part.total.map(strong),
  ))
}

#let mark(label) = {
  let tag = label.anchor == "tag"
  let side = (left: left, right: right).at(label.anchor, default: center)
  let shift = (left: 0mm, right: 80mm).at(label.anchor, default: 40mm)
  let body = if tag {
    box(fill: rgb("#ffffffd8"), outset: 0.4mm, radius: 0.4mm, text(7pt, strong(label.text)))
  } else { text(8.5pt, label.text) }
  place(
    top + left,
    dx: label.x * 1mm - shift,
    dy: label.y * 1mm - 2mm,
    box(width: 80mm, height: 4mm, align(side + horizon, body)),
  )
}

#let draw(part) = {
  let canvas = box(width: part.width * 1mm, height: part.height * 1mm, {
    let picture = part.picture
    if picture != none {
      let size = (width: picture.width * 1mm, height: picture.height * 1mm)
      place(top + left, dx: picture.x * 1mm, image(picture.file, fit: "stretch", ..size))
    }
    place(top + left, image(bytes(part.shapes), width: 100%, height: 100%))
    part.labels.map(mark).join()
  })
  let keys = part.legend.map(((swatch, label)) => grid(
    columns: 2,
    column-gutter: 1.5mm,
    align: left + horizon,
    image(bytes(swatch), width: 5.2mm), text(8.5pt, par(leading: 0.3em, label)),
  ))
  let body = if part.width < 130 {
    let legend = stack(spacing: 1.3mm, text(9pt, strong(part.title)), v(1.5mm), ..keys)
    grid(columns: (auto, 1fr), column-gutter: 4mm, align: left + top, canvas, legend)
  } else {
    stack(spacing: 1.5mm, canvas, grid(columns: (1fr,) * 3, gutter: 1.3mm, align: left, ..keys))
  }
  block(above: 4mm, below: 6mm, figure(body, kind: image, caption: part.caption))
}

#let card = block.with(breakable: false, width: 100%, stroke: (top: rule), inset: (top: 2mm))
#let siren(part) = card(spacing: 2.6mm, {
  set text(9pt)
  set par(leading: 0.55em, spacing: 0.75em)
  par[#text(10pt, strong(part.name)) #h(2mm) #text(fill: quiet, part.about)]
  grid(
    columns: (1fr, 1fr),
    column-gutter: 4mm,
    part.working.join("\n"), [#strong(part.radius) #part.predicted.join("\n")],
  )
})

#let signatures(part) = align(bottom, block(breakable: false, grid(
  columns: (30mm, 1.3fr, 1.3fr, 1fr, 0.7fr),
  column-gutter: 4mm,
  ..for role in part.roles {
    (
      grid.cell(inset: (top: 8mm), role),
      ..part.fields.map(field => pad(top: 11mm, block(
        width: 100%,
        stroke: (top: 0.5pt + ink),
        inset: (top: 1.2mm),
        align(center, text(8pt, fill: quiet, field)),
      ))),
    )
  },
)))

#let layouts = (
  cover: cover,
  table: tabulate,
  figure: draw,
  siren: siren,
  signatures: signatures,
  contents: part => block(above: 9mm, outline(title: part.title, depth: 1)),
  heading: part => {
    if part.new_page { pagebreak(weak: true) }
    heading(level: part.level, part.text)
  },
  paragraph: part => block(spacing: 1.1em, sticky: part.leads, par(justify: true, part.text)),
  bullets: part => list(spacing: 0.75em, ..part.items),
  facts: part => table(
    columns: (58mm, 1fr),
    stroke: (x, y) => (bottom: rule),
    inset: (x: 0pt, y: 4pt),
    ..for (name, value) in part.rows {
      (pad(right: 3mm, text(10pt, fill: quiet, name)), text(10pt, value))
    },
  ),
)

#for (n, part) in data.blocks.enumerate() {
  // A paragraph stays on the page of the table or the figure that it introduces.
  let next = data.blocks.at(n + 1, default: (kind: none))
  layouts.at(part.kind)((..part, leads: next.kind in ("table", "facts", "figure")))
}
