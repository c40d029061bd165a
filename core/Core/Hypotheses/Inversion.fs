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
    /// Separated rows are fitted so closely there that the likelihood cannot be computed. The limit continues the
    /// pivot in a straight line from the last values that could be, which as a rule puts it too far out.
    | Extrapolated = 4

/// A trial value of an inverted test, with its restricted solution and the root of its pivot.
[<NoEquality; NoComparison>]
type internal Trial =
    { At: float; Point: Point; Root: float }

/// Confidence limits for one linear function of θ, from inverting a test of it.
module internal Inversion =
    /// An interval costs a few dozen fits, so separated terms get theirs unasked only while their number times np² is below this.
    [<Literal>]
    let MostUnaskedWork = 2e8

    /// A search ends after this many of its restricted fits have failed; or a quarter as many, where it can extrapolate.
    [<Literal>]
    let private MostFailures = 20

    /// A pivot whose root rises by less than this in a stride has levelled off.
    [<Literal>]
    let private Level = 1e-4

    /// A root this far past the critical value is approached again, in shorter strides.
    [<Literal>]
    let private Overshoot = 1.0

    /// A pivot may pass its critical value and fall back. So once its root is this share of the way, the strides are short.
    [<Literal>]
    let private Near = 0.75

    [<Literal>]
    let private ShortStride = 0.4

    /// Walks out from the estimate in growing strides until the root of the pivot passes `critical`, then closes in.
    let private limit
        (restriction: Restriction)
        (root: Point -> float)
        (critical: float)
        (bound: float)
        (stride: float)
        : float * LimitStatus =
        let centre, isSeparated =
            (Restriction.centre restriction)[0], restriction.IsSeparated

        let trial (value: float) (point: Point) (root: float) =
            {
                At = value
                Point = point
                Root = root
            }

        let beyond (before: Trial option) (from: Trial) (value: float) =
            Restriction.attempt restriction (before |> Option.map _.Point) from.Point [| value |]
            |> Option.map (fun point -> trial value point (root point))

        // Where the pivot, which is the square of its root, would reach the critical value on a straight line.
        let straight (a: Trial) (b: Trial) =
            b.At
            + (b.At - a.At) * (critical ** 2.0 - b.Root ** 2.0)
              / (b.Root ** 2.0 - a.Root ** 2.0),
            LimitStatus.Extrapolated

        // The Illinois method: a secant step, halving the weight of an end that stays put.
        let rec refine (tries: int) (a: Trial, weight: float) (b: Trial) =
            let fa, fb = weight * (a.Root - critical), b.Root - critical
            let value = b.At - fb * (b.At - a.At) / (fb - fa)

            match beyond (Some a) b value |> Option.orElseWith (fun () -> beyond None a value) with
            | Some next when abs (next.Root - critical) < (if tries < 12 then 1e-6 else 1e-4) ->
                value, LimitStatus.Found
            // A pivot may jump, where the restricted fit changes from one local solution to another.
            | Some _ when abs (b.At - a.At) < 1e-6 * abs (value - centre) -> value, LimitStatus.Found
            | Some next when tries < 80 ->
                let hasCrossed = (next.Root - critical) * fb < 0.0
                refine (tries + 1) (if hasCrossed then b, 1.0 else a, weight / 2.0) next
            | _ when isSeparated -> (if fb > 0.0 then b.At else a.At), LimitStatus.Extrapolated
            | _ -> nan, LimitStatus.NotFound

        let rec walk (before: Trial option) (inside: Trial) (step: float) (failures: int) =
            let value =
                if (inside.At + step - bound) * stride >= 0.0 then
                    bound
                else
                    inside.At + step

            let isLevel =
                before
                |> Option.exists (fun earlier ->
                    inside.Root - earlier.Root < Level
                    && abs (inside.At - centre) > 3.0 * abs stride)

            match beyond before inside value with
            // A long stride may have left the path for a lower maximum.
            | Some outside when
                isSeparated
                && outside.Root > critical + Overshoot
                && abs step > 1e-3 * abs stride
                ->
                walk before inside (step / 2.0) failures
            | Some outside when outside.Root >= critical -> refine 0 (inside, 1.0) outside
            | Some _ when value = bound -> bound, LimitStatus.Boundary
            | Some _ when abs (value - centre) > 1e7 * abs stride -> stride * infinity, LimitStatus.Infinite
            | Some next when
                not isSeparated
                && next.Root > Near * critical
                && abs (value - centre) < 3.0 * abs stride
                ->
                walk (Some inside) next (Math.CopySign(min (abs step) (ShortStride * abs stride), stride)) failures
            | Some next -> walk (Some inside) next (if failures = 0 then 2.0 * step else step) failures
            | None when isLevel && Double.IsInfinity bound -> stride * infinity, LimitStatus.Infinite
            | None when failures < MostFailures / (if isSeparated && before.IsSome then 4 else 1) ->
                walk before inside ((value - inside.At) / 2.0) (failures + 1)
            | None when value = bound && abs (inside.At - bound) < 1e-3 * abs (centre - bound) ->
                bound, LimitStatus.Boundary
            | None ->
                match before with
                | Some earlier when isSeparated && Double.IsInfinity bound ->
                    if inside.Root > earlier.Root then
                        straight earlier inside
                    else
                        stride * infinity, LimitStatus.Infinite
                | _ -> nan, LimitStatus.NotFound

        walk None (trial centre restriction.Estimate.Point 0.0) stride 0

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
