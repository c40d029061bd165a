/// What a fit says of the spread of its random effects. Each quantity gets its limits on a scale that has no edge.
module internal RbmFunctional.Core.Variation

open System
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Engine

/// A function of θ that describes the random effects.
[<NoEquality; NoComparison>]
type Measure =
    {
        Name: string
        Kind: string
        Value: Expr
        Range: float * float
    }

/// The range of each element of θ on whose scale it gets its limits. Beside random effects, a variance and a dispersion are
/// positive.
let ranges (spec: Spec) : (float * float)[] =
    let known = spec.Capabilities

    let variances =
        [
            for lower in known.Covariances do
                for k in 0 .. int (sqrt (2.0 * float lower.Length)) - 1 -> lower[Integral.Place(k, k)]
            for each in known.Ancillary do
                if known.RandomEffects.IsSome && each.AtExactFit = Some 0.0 then
                    yield! Seq.map Element.ofExpr each.Parameter.Elements
        ]

    Spec.elements spec
    |> Array.map (fun element ->
        if List.contains element variances then
            MeanRange.positive
        else
            MeanRange.unbounded)

/// The share of the variance that lies between groups. With a random slope it differs from row to row, and is left out.
let private share (spec: Spec) : Measure option =
    let known = spec.Capabilities

    let isIntercept (design: Design) =
        design.Width = 1 && design[0].ToArray design.Rows |> Array.forall ((=) 1.0)

    match known.RandomDesign, known.VarianceWithin with
    | Some(_, design), Some(name, within) when isIntercept design ->
        let between = known.RandomEffects.Value.Integral.Covariance[0]

        Some
            {
                Name = name
                Kind = "share"
                Value = between / (between + within)
                Range = MeanRange.probability
            }
    | _ -> None

let private measures (spec: Spec) : Measure list =
    let names, lower =
        Conditional.names spec, spec.Capabilities.RandomEffects.Value.Integral.Covariance

    let variance (k: int) = lower[Integral.Place(k, k)]

    let measure (name: string) (kind: string) (range: float * float) (value: Expr) =
        {
            Name = name
            Kind = kind
            Value = value
            Range = range
        }

    [
        for k, name in Array.indexed names do
            measure $"var({name})" "variance" MeanRange.positive (variance k)
            measure $"sd({name})" "standard-deviation" MeanRange.positive (sqrt (variance k))

        for r in 1 .. names.Length - 1 do
            for c in 0 .. r - 1 do
                let pair, covariance = $"{names[c]}, {names[r]}", lower[Integral.Place(r, c)]
                measure $"cov({pair})" "covariance" MeanRange.unbounded covariance
                measure $"cor({pair})" "correlation" (-1.0, 1.0) (covariance / sqrt (variance r * variance c))

        yield! Option.toList (share spec)
    ]

/// Each measure with its row of a table. One that reads a parameter without a standard error, as on a boundary, has none itself.
let table (level: float) (errors: float[]) (estimate: Estimate) (spread: Spread option) : (Measure * Coefficient) list =
    let model, theta = estimate.Model, Solution.theta estimate
    let contrasts = Uncertainty.contrasts model

    let line (measure: Measure) =
        let struct (values, gradient) =
            RowValues.WithGradient(measure.Value, 1, Spec.layout model.Spec, theta)

        let slopes = gradient |> Array.map (fun column -> column[0])
        let contrast = Dense.OfRows(contrasts, model.Problem.Size).TransposeTimes slopes

        let error, freedom =
            match spread with
            | Some known when Array.forall2 (fun slope own -> slope = 0.0 || Double.IsFinite(slope * own)) slopes errors ->
                Spread.error known contrast, known.Freedom([| contrast |])[0]
            | _ -> nan, infinity

        let value = MeanRange.cut measure.Range values[0] values[0]

        let pivotal () =
            Pivotal.within measure.Range level value error freedom

        measure, Coefficient(measure.Name, value, error, pivotal, 0.0, false, false, (fun () -> nan))

    List.map line (measures model.Spec)

let fields (spec: Spec) (rows: (Measure * Coefficient) list) : (string * obj) list =
    let line (measure: Measure, each: Coefficient) =
        row
            [
                "name" => each.Name
                "measure" => measure.Kind
                "estimate" => each.Estimate
                "stdError" => each.StdError
                "lower" => each.Lower
                "upper" => each.Upper
            ]

    [
        for piece in Option.toList spec.Capabilities.RandomEffects do
            "groups" => piece.Integral.Groups.Count
            "grouping" => Conditional.grouping spec
            "variation" => List.map line rows
    ]
