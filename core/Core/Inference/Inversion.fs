namespace RbmFunctional

open System
open RbmFunctional.Core
open RbmFunctional.Engine

/// What was found for one limit of an interval.
type LimitStatus =
    /// The pivot reaches its critical value here.
    | Found = 0
    /// The pivot levels off below its critical value, so the limit is infinite.
    | Infinite = 1
    /// The parameter's bound is reached first.
    | Boundary = 2
    /// The restricted fits failed before the limit was reached, so it is null.
    | NotFound = 3

/// Confidence limits for one linear function of θ, from inverting a test of it.
module internal Inversion =
    /// An interval costs a few dozen fits, so separated terms get theirs unasked only while their number times np² is below this.
    [<Literal>]
    let MostUnaskedWork = 2e8

    /// Walks out from the estimate in growing strides until the root of the pivot passes `critical`, then closes in.
    let private limit
        (restriction: Restriction)
        (root: Point -> float)
        (critical: float)
        (bound: float)
        (stride: float)
        : float * LimitStatus =
        let centre = (Restriction.centre restriction)[0]

        let at (from: Point) (value: float) =
            Restriction.solve restriction from [| value |]
            |> Option.map (fun point -> point, root point - critical)

        // The Illinois method: a secant step, halving the weight of an end that stays put.
        let rec refine (tries: int) (from: Point) (a: float, fa: float) (b: float, fb: float) =
            let value = b - fb * (b - a) / (fb - fa)

            match at from value with
            | Some(_, gap) when abs gap < 1e-6 -> value, LimitStatus.Found
            | Some(point, gap) when tries < 80 ->
                refine (tries + 1) point (if gap * fb < 0.0 then b, fb else a, fa / 2.0) (value, gap)
            | _ -> nan, LimitStatus.NotFound

        let rec walk (from: Point) (inside: float, gap: float) (rise: float) (step: float) (failures: int) =
            let value =
                if (inside + step - bound) * stride >= 0.0 then
                    bound
                else
                    inside + step

            let level = rise < 1e-4 && abs (inside - centre) > 3.0 * abs stride

            match at from value with
            | Some(_, outside) when outside >= 0.0 -> refine 0 from (inside, gap) (value, outside)
            | Some _ when value = bound -> bound, LimitStatus.Boundary
            | Some _ when abs (value - centre) > 1e7 * abs stride -> stride * infinity, LimitStatus.Infinite
            | Some(point, next) ->
                walk point (value, next) (next - gap) (if failures = 0 then 2.0 * step else step) failures
            | None when level && Double.IsInfinity bound -> stride * infinity, LimitStatus.Infinite
            | None when failures < 12 -> walk from (inside, gap) rise ((value - inside) / 2.0) (failures + 1)
            | None when value = bound && abs (inside - bound) < 1e-3 * abs (centre - bound) ->
                bound, LimitStatus.Boundary
            | None -> nan, LimitStatus.NotFound

        walk restriction.Estimate.Point (centre, -critical) infinity stride 0

    /// A natural stride for a parameter: its standard error, or the model-based one where the sandwich has collapsed.
    let strideOf (restriction: Restriction) : float =
        let of' (matrix: Dense) =
            sqrt (abs (restriction.Rows.Around matrix).[0, 0])

        let sandwich = of' restriction.Uncertainty.Sandwich

        let error =
            if restriction.Estimate.Model.Spec.Capabilities.IsLikelihood then
                min (10.0 * sandwich + 1e-3 * of' restriction.Uncertainty.Bread) (of' restriction.Uncertainty.Bread)
            else
                sandwich

        if error > 0.0 then
            error
        else
            Checks.refuse "The parameter lies on its bound, or has no variance, so it has no interval or profile."

    /// The values within `range` at which a chi-squared pivot reaches the square of `critical`.
    let limits
        (restriction: Restriction)
        (pivot: Point -> float)
        (critical: float)
        (range: float * float)
        : (float * LimitStatus) * (float * LimitStatus) =
        let side (bound: float) (direction: float) =
            limit restriction (pivot >> max 0.0 >> sqrt) critical bound (direction * critical * strideOf restriction)

        side (fst range) -1.0, side (snd range) 1.0

    /// Twice the fall of the penalised log-likelihood from the estimate.
    let likelihoodRatio (restriction: Restriction) (point: Point) : float =
        2.0 * (restriction.Estimate.Point.Value - point.Value)
