namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// The values that a mean can take. A positive mean is kept within them on the log scale, and a probability on the log-odds.
[<RequireQualifiedAccess>]
type internal MeanRange =
    | Unbounded
    | Positive
    | Probability

module internal MeanRange =
    let holds (range: MeanRange) (value: float) : bool =
        match range with
        | MeanRange.Unbounded -> Double.IsFinite value
        | MeanRange.Positive -> value > 0.0 && value < infinity
        | MeanRange.Probability -> value > 0.0 && value < 1.0

    /// A value moved by a margin, to first order, on the range's own scale.
    let moved (range: MeanRange) (value: float) (margin: float) : float =
        match range with
        | MeanRange.Unbounded -> value + margin
        | MeanRange.Positive -> value * exp (margin / value)
        | MeanRange.Probability -> Tails.shareLimit value margin

    /// The range's own scale at a value, with its first two derivatives.
    let scaleAt (range: MeanRange) (value: float) : float * float * float =
        match range with
        | MeanRange.Unbounded -> value, 1.0, 0.0
        | MeanRange.Positive -> log value, 1.0 / value, -1.0 / (value * value)
        | MeanRange.Probability ->
            let slope = 1.0 / (value * (1.0 - value))
            log value - log (1.0 - value), slope, (2.0 * value - 1.0) * slope * slope

    /// The share of the way to the range's edge that a shift takes a value; zero if it heads for no edge.
    let wayToEdge (range: MeanRange) (value: float) (shift: float) : float =
        match range with
        | _ when not (holds range value) -> 0.0
        | MeanRange.Probability when shift > 0.0 -> shift / (1.0 - value)
        | MeanRange.Probability
        | MeanRange.Positive when shift < 0.0 -> -shift / value
        | _ -> 0.0

    /// A mean that is a difference, as a censored one is, may miss its bound by this share of the predictor.
    [<Literal>]
    let private Rounding = 1e-12

    /// The range of a fit's mean, found by moving its first linear predictor over many orders of magnitude.
    let ofMean (fit: Fit) : MeanRange =
        let spec = fit.Model.Spec

        let sizes = [| for power in -2 .. 12 -> pown 10.0 power |]
        let probes = Array.concat [ [| 0.0 |]; sizes; Array.map (~-) sizes ]

        let predictors =
            spec.Capabilities.Predictors
            |> Array.mapi (fun k _ -> if k = 0 then Expr.Shared probes else Expr.One)

        let means =
            RowValues.Of(
                Predicting.meanAt predictors spec,
                probes.Length,
                Layout spec.Parameters,
                Seq.toArray fit.Estimates
            )

        // An inverse link changes sign only through its pole, and what lies beyond that is outside the model.
        let reached =
            Array.zip probes means
            |> Array.filter (fun (eta, mean) -> not (Double.IsNaN mean || (eta < 0.0 && Double.IsInfinity means[0])))

        let staysWithin (most: float) =
            reached.Length > 0
            && reached
               |> Array.forall (fun (eta, mean) -> mean >= -Rounding * abs eta && mean <= most + Rounding * abs eta)

        if staysWithin 1.0 then MeanRange.Probability
        elif staysWithin infinity then MeanRange.Positive
        else MeanRange.Unbounded
