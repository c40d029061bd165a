namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// A quantity as simultaneous intervals need it: its gradient in working coordinates, and its limits at any level.
[<NoEquality; NoComparison>]
type internal Estimand =
    {
        Contrast: float[]
        LimitsAt: float -> float * float
    }

/// A function of the parameters, such as an odds ratio.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type DerivedQuantity
    internal
    (
        name: string,
        estimate: float,
        plugIn: float,
        error: float,
        freedom: float,
        limits: float * float,
        warnings: Lazy<string[]>,
        estimand: Estimand
    ) =
    inherit Reportable()
    member internal _.Estimand: Estimand = estimand

    member internal _.AtLevel(level: float) : DerivedQuantity =
        DerivedQuantity(name, estimate, plugIn, error, freedom, estimand.LimitsAt level, warnings, estimand)

    /// Its name.
    member _.Name: string = name
    /// Its own reduced-bias estimate if the fit is a reduced-bias one; else the same as `PlugIn`.
    member _.Estimate: float = estimate
    /// The function of the fit's estimate.
    member _.PlugIn: float = plugIn
    /// The standard error by the delta method.
    member _.StdError: Nullable<float> = Checks.optional error
    /// The degrees of freedom of its t interval; null for a normal one.
    member _.DegreesOfFreedom: Nullable<float> = Tails.stated freedom
    /// The lower limit. A monotone function of one linear combination, or of one inner function, has the limits of that,
    /// transformed; any other has the Wald interval around `Estimate`.
    member _.Lower: Nullable<float> = Checks.optional (fst limits)
    /// The upper limit.
    member _.Upper: Nullable<float> = Checks.optional (snd limits)
    /// Why its interval may mislead.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings.Value

    interface IResult with
        member this.Fields =
            result
                ResultKind.Derived
                [
                    "name" => this.Name
                    "estimate" => this.Estimate
                    "plugIn" => this.PlugIn
                    "stdError" => this.StdError
                    "lower" => this.Lower
                    "upper" => this.Upper
                    if Double.IsFinite freedom then
                        "df" => freedom
                    if warnings.Value.Length > 0 then
                        "warnings" => this.Warnings
                ]

/// Functions of an estimate.
module internal Derived =
    /// wᵀKw / Σw, which the adjustment adds to the slope of an equation −wτ. The weights include any frequencies.
    let overlap (model: Compiled) (weights: float[]) : float =
        let smoothing = Sums.adjusting model
        let sums = defaultArg (smoothing.Groups |> Option.map _.Sum(weights)) weights
        let mixed = defaultArg smoothing.Mix id sums
        Vectors.Dot(sums, mixed) / Array.sum weights

    /// Gradients are parallel if they differ from that by less than this share.
    [<Literal>]
    let private Parallel = 1e-9

    /// Whether the gradient keeps its direction at a few scattered points, as that of a function of one linear combination does.
    let private isOfOneCombination
        (evaluate: float[] -> Sums)
        (theta: float[])
        (errors: float[])
        (gradient: float[])
        : bool =
        let random, largest =
            Stream(1L, 0L), gradient |> Array.indexed |> Array.maxBy (snd >> abs) |> fst

        let keepsDirection (reach: float) =
            let nudge (value: float) (error: float) =
                value
                + reach * (random.NextDouble() - 0.5) * (if error > 0.0 then error else 0.0)

            let other = (evaluate (Array.map2 nudge theta errors)).Score
            let ratio = other[largest] / gradient[largest]
            // Where the function is not defined, it says nothing.
            not (Array.exists2 (fun mine theirs -> abs (theirs - ratio * mine) > Parallel * abs theirs) gradient other)

        gradient[largest] <> 0.0
        && List.forall keepsDirection [ 1e-3; 0.1; 1.0; 4.0; 4.0 ]

    /// An expression as a function of its innermost part that holds all its parameters, and that part.
    let rec private peel (expression: Expr) : (Expr -> Expr) * Expr =
        let operands = [ expression.A; expression.B; expression.C ]

        match operands |> List.filter (fun each -> not (isNull each || each.IsData)) with
        | _ when expression.Op < Op.Add -> id, expression
        | [ only ] ->
            let outer, inner = peel only

            let apply (value: Expr) =
                let changed =
                    operands
                    |> List.map (fun each -> if obj.ReferenceEquals(each, only) then value else each)

                Expr.Apply(expression.Op, changed[0], changed[1], changed[2])

            outer >> apply, inner
        | [ number; power ] when expression.Op = Op.Power -> Expr.Exp, power * log number
        | _ -> id, expression

    /// The interval is searched for a turn or a pole at this many points.
    [<Literal>]
    let private Probes = 24

    /// The function at both ends of a stretch of its path, if it rises all the way.
    let private transformed (path: float -> float) (below: float) (above: float) : (float * float) option =
        let values =
            Array.init (Probes + 1) (fun k -> path (below + (above - below) * float k / float Probes))

        let rises =
            values
            |> Array.pairwise
            |> Array.forall (fun (before, after) -> before <= after)

        if rises then Some(values[0], values[Probes]) else None

    /// A correction has overshot if it passes the function's values at this many standard errors, its usual 95% limits.
    [<Literal>]
    let private UsualReach = 1.96

    /// A correction that moves to another scale is cut to this many standard errors. A longer one is beyond what
    /// a first-order theory can tell, and would leave the estimate outside its own interval.
    [<Literal>]
    let private LongestShift = 1.5

    let limited (error: float) (shift: float) : float =
        Math.CopySign(min (abs shift) (LongestShift * error), shift)

    /// Stacking g(θ) − τ under the model's equations leaves θ as it is, and the new equation is linear in τ, so its
    /// adjusted root is written out here. The model then keeps its conditioning, and its objective.
    let rec derive (name: string) (expression: Expr) (fit: Fit) : DerivedQuantity =
        let estimate, uncertainty = fit.Regular "derived quantities"
        let model = estimate.Model

        let evaluate = Spec.functionOfTheta $"'{name}'" expression model.Spec

        let at (point: Estimate) =
            let sums = evaluate (Solution.theta point)

            if not (Sums.areFinite sums) then
                Checks.refuse $"'{name}', or a derivative of it, is not finite at the estimate."

            Restriction.checkEstimable model sums.Score
            sums

        let curvature (sums: Sums) (variance: Dense) =
            0.5
            * Vectors.Dot(sums.Jacobian.Values, (Uncertainty.expanded model variance).Values)

        let here = at estimate

        let corrected =
            match fit.Solution.Uncorrected with
            | Some m ->
                let there = at m

                let shift =
                    Vectors.Dot(there.Score, Vectors.Minus(Solution.theta estimate, Solution.theta m))

                match Uncertainty.create Uncertainty.defaults (lazy None) m with
                | Some known -> there.Value + shift + curvature there known.Sandwich
                | None -> nan
            // Firth's adjustment has the inverse of the expected information in place of the sandwich.
            | None when fit.Method = Method.Firth && model.Spec.Capabilities.RandomEffects.IsSome ->
                here.Value
                + curvature here (defaultArg (ModelBased.expectedBread estimate) uncertainty.Bread)
            | None when fit.Method = Method.Firth -> here.Value + curvature here estimate.Point.Known.Value.Inverse
            | None ->
                let c =
                    Terms.multipleOf Penalties.biasReducing (Estimator.termsOf fit.Method model.Spec)

                let counts =
                    defaultArg model.Spec.Settings.Frequency (Array.create model.Spec.Observations 1.0)

                here.Value
                + c * curvature here uncertainty.Sandwich
                  / (1.0 + c * overlap model counts / Array.sum counts)

        let contrast, subject = model.Parameters.Pull here.Score, $"'{name}'"
        let theta = Solution.theta estimate

        // A function of random effects' variances that are held on the boundary has no error, as they have none.
        let error =
            match Spread.error uncertainty.Spread contrast with
            | 0.0 when model.Spec.Capabilities.RandomEffects.IsSome && Array.exists ((<>) 0.0) contrast -> nan
            | found -> found

        let freedom =
            if Double.IsNaN error then
                nan
            else
                (uncertainty.Spread.Freedom [| contrast |])[0]

        let isOfOne = isOfOneCombination evaluate theta (snd fit.Numbers) here.Score

        // The function where its one combination, or else its inner part, has moved from its own estimate. A distance is
        // the change that the move makes to first order, and `bias` is that of the inner part's correction.
        let path, bias =
            match peel expression with
            | _ when isOfOne ->
                (fun distance ->
                    (evaluate (Vectors.Plus(theta, distance / Vectors.Dot(here.Score, here.Score), here.Score))).Value),
                0.0
            | outer, inner when not (obj.ReferenceEquals(inner, expression)) ->
                let own: DerivedQuantity = derive name inner fit
                let slope = RowValues.Of(Expr.Derivative(outer, Expr.Constant own.PlugIn), 1)[0]

                (fun distance -> (outer (Expr.Constant(own.Estimate + distance / slope))).Value),
                slope * (own.Estimate - own.PlugIn)
            | _ -> (fun _ -> nan), 0.0

        let through = transformed path

        // A function of one variance follows that variance's own limits, which are found on the log scale.
        let stretched (distance: float) =
            match Rows.where (fun k -> here.Score[k] <> 0.0) theta.Length, Variation.ranges model.Spec with
            | [| k |], ranges when
                isOfOne
                && ranges[k] <> MeanRange.unbounded
                && MeanRange.holds ranges[k] theta[k]
                ->
                here.Score[k]
                * (MeanRange.moved ranges[k] theta[k] (distance / here.Score[k]) - theta[k])
            | _ -> distance

        let around (reach: float) =
            through (stretched -reach) (stretched reach)

        let isSeparated = fit.Separates here.Score

        // The sandwich is far too small for a separated term, where Firth's correction has the information.
        let yardstick =
            if isSeparated && fit.Method = Method.Firth then
                sqrt (Vectors.Dot(contrast, estimate.Point.Known.Value.Inverse.Times contrast))
            elif isSeparated || Double.IsNaN error then
                sqrt (Vectors.Dot(contrast, uncertainty.Sandwich.Times contrast))
            else
                error

        // A correction that is large beside the function can carry it out of its range, as a probability above one.
        // The same correction is then made along the path, which gives the same to first order.
        let alongPath = lazy (path (limited yardstick (corrected - here.Value - bias)))

        let isOvershot () =
            match through (-UsualReach * yardstick) (UsualReach * yardstick) with
            | Some(lower, upper) -> corrected < lower || corrected > upper
            | None -> corrected * here.Value < 0.0 && alongPath.Value * here.Value > 0.0

        let reduced =
            if corrected <> here.Value && isOvershot () then
                alongPath.Value
            else
                corrected

        let limitsAt (level: float) =
            if not isSeparated then
                let reach = Tails.quantile level freedom * error
                around reach |> Option.defaultValue (reduced - reach, reduced + reach)
            elif isOfOne && fit.HasProfileIntervals then
                let restriction = Pivots.restrict "derived quantities" fit [| here.Score |]

                let critical, centre =
                    Tails.quantile level fit.LikelihoodFreedom, (Restriction.centre restriction)[0]

                let (below, _), (above, _) =
                    Inversion.limits restriction (Inversion.likelihoodRatio restriction) critical (-infinity, infinity)

                through (below - centre) (above - centre) |> Option.defaultValue (nan, nan)
            else
                nan, nan

        let limits = limitsAt fit.Level

        let warnings () =
            let unreliable =
                $"{subject} involves a separated term, so its standard error is unreliable"

            let reach = Tails.quantile fit.Level freedom * error

            if not isSeparated then
                [|
                    yield! Pivots.cautionsOn subject fit [| contrast |]
                    if isOfOne && reach > 0.0 && (around reach).IsNone then
                        $"{subject} turns, or is not defined, within the interval of the parameters that it is made from, so its own limits are unreliable."
                |]
            elif Double.IsNaN(fst limits) then
                [| $"{unreliable} and it has no limits." |]
            else
                [| $"{unreliable}. Its limits are from the penalised likelihood ratio." |]

        let estimand =
            {
                Contrast = contrast
                LimitsAt = limitsAt
            }

        DerivedQuantity(name, reduced, here.Value, error, freedom, limits, lazy (warnings ()), estimand)

    /// Intervals for several functions of θ that hold all at once.
    let simultaneous (quantities: (string * Expr)[]) (fit: Fit) : Interval[] =
        if quantities.Length = 0 then
            Checks.refuse "There is nothing to give simultaneous intervals for."

        let all =
            quantities |> Array.map (fun (name, expression) -> derive name expression fit)

        let level =
            Simultaneous.levelOfEach fit.Level fit.Uncertainty.Value.Spread (all |> Array.map _.Estimand.Contrast)

        let side (limit: float) =
            limit,
            (if Double.IsNaN limit then LimitStatus.NotFound
             elif Double.IsInfinity limit then LimitStatus.Infinite
             else LimitStatus.Found)

        // Only a parameter itself is exponentiated; a function of parameters is already on the scale that was asked for.
        let placeOf (expression: Expr) =
            if expression.Op = Op.Element then
                Some(Spec.placeIn fit.Model.Spec (Element.ofExpr expression))
            else
                None

        (all, quantities)
        ||> Array.map2 (fun each (_, expression) ->
            let lower, upper = each.Estimand.LimitsAt level
            let ratios = fit.RatioFields(placeOf expression)
            Interval("simultaneous", each.Name, fit.Level, side lower, side upper, Seq.toArray each.Warnings, ratios))
