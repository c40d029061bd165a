/// Coefficients with one for each level of a factor: which level is their reference, and their simultaneous band.
module internal RbmFunctional.Core.EventStudies

open System
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The band is simulated for every report, in time that grows with the square of the levels. A longer series gets none.
[<Literal>]
let private MostInABand = 200

/// A series of a design within a model.
[<NoEquality; NoComparison>]
type Placed =
    {
        Series: LevelSeries
        /// What the model puts before the names of the columns, such as a category of the response.
        Prefix: string
        /// Each level's place in θ; None for one without a column.
        Places: int option[]
    }

let inModel (spec: Spec) : Placed list =
    let designs, layout, names =
        Meaning.designs spec, Layout spec.Parameters, Spec.names spec

    [
        for parameter in spec.Parameters do
            for design in Option.toList (designs.TryFind parameter.Order) do
                let first = layout.OffsetOf parameter

                let placeOf (level: SeriesLevel) =
                    design.NameList
                    |> Array.tryFindIndex ((=) level.Column)
                    |> Option.map ((+) first)

                for series in design.Series do
                    {
                        Series = series
                        Prefix = names[first].Substring(0, max 0 (names[first].Length - design.NameList[0].Length))
                        Places = Array.map placeOf series.Levels
                    }
    ]

/// The levels that a fit fixed at zero to identify the others. It drops the later of collinear columns, so there are
/// none unless the last level that holds a comparison is among them.
let private fixedAtZero (isAliased: int -> bool) (placed: Placed) : SeriesLevel list =
    let comparing =
        List.ofArray (Array.zip placed.Series.Levels placed.Places)
        |> List.filter (fun (level, place) -> level.Compares && place.IsSome)

    let dropped = comparing |> List.filter (snd >> Option.exists isAliased)

    if
        dropped.Length < comparing.Length
        && List.tryLast dropped = List.tryLast comparing
    then
        List.map fst dropped
    else
        []

let private withoutColumn (series: LevelSeries) : SeriesLevel list =
    series.Levels |> Seq.filter (_.Column >> isNull) |> Seq.toList

/// What to say where the formula did not choose a series' reference.
let warning (isAliased: int -> bool) (placed: Placed) : string option =
    let series = placed.Series

    let listed (levels: SeriesLevel list) =
        series.Factor
        + " "
        + String.Join(", ", List.map (fun (level: SeriesLevel) -> level.Label) levels)

    match withoutColumn series, fixedAtZero isAliased placed with
    | [], [] -> None
    | _, [] when series.NamesReference -> None
    | ([ _ ] as reference), []
    | [], ([ _ ] as reference) ->
        Some
            $"In '{series.Term}', {listed reference} became the reference, so the term's coefficients are differences from it. To choose the reference, write {series.Spelling}."
    | references, dropped ->
        let besides =
            if references.IsEmpty then
                ""
            else
                $", besides the reference ({listed references})"

        Some
            $"In '{series.Term}', {listed dropped} had to be fixed at zero{besides}, and the term's other coefficients may depend on that choice. To choose several references, list them with c() in {series.Spelling}."

/// The lower and upper limits that hold for all these coefficients at once, by their places in θ.
let private band
    (level: float)
    (estimate: Estimate, errors: Uncertainty)
    (table: Coefficient[])
    (places: int[])
    : Map<int, float * float> =
    let covariance = Uncertainty.covariance estimate.Model errors.Spread

    let block =
        Dense.OfRows(places |> Array.map (fun r -> places |> Array.map (fun c -> covariance[r, c])), places.Length)

    let each =
        Array.init places.Length (fun k -> Vectors.Unit(places.Length, k, 1.0))
        |> Simultaneous.levelOfEach level (Spread.withFreedom (defaultArg errors.Spread.Common infinity) block)

    Map
        [
            for place in places do
                let row = table[place]

                let reach =
                    row.StdError.Value
                    * Tails.quantile each (row.DegreesOfFreedom.GetValueOrDefault infinity)

                place, (row.Estimate.Value - reach, row.Estimate.Value + reach)
        ]

/// What a report needs to plot a series.
let fields (level: float) (known: (Estimate * Uncertainty) option) (table: Coefficient[]) (placed: Placed) : Fields =
    let series = placed.Series

    // A separated term has no Wald interval to widen.
    let regular =
        placed.Places
        |> Array.choose id
        |> Array.filter (fun k -> table[k].StdError.HasValue && not table[k].IsSeparated)

    let limits =
        match known with
        | Some found when regular.Length > 0 && regular.Length <= MostInABand -> band level found table regular
        | _ -> Map.empty

    let references =
        match withoutColumn series, fixedAtZero (fun k -> table[k].IsAliased) placed with
        | [], (_ :: _ :: _) -> []
        | named, dropped -> named @ dropped

    let point (each: SeriesLevel) (place: int option) =
        row
            [
                "label" => each.Label
                "at" => each.At
                "reference" => List.contains each references
                for k in Option.toList place do
                    "name" => table[k].Name

                    for lower, upper in Option.toList (limits.TryFind k) do
                        "bandLower" => lower
                        "bandUpper" => upper
            ]

    row
        [
            "term" => placed.Prefix + series.Term
            "factor" => series.Factor
            "multiplier" => placed.Prefix + series.Multiplier
            "levels" => Array.map2 point series.Levels placed.Places
        ]
