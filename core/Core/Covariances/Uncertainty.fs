namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// How a fit's uncertainty is stated.
[<NoEquality; NoComparison>]
type internal Options =
    {
        Level: float
        Covariance: Covariance
        /// Whether the covariance is inflated by a factor such as n/(n − p).
        SmallSample: bool
        /// Whether reports show the coefficients as ratios.
        Exponentiated: bool
    }

    member this.IsModelBased: bool = this.Covariance = Covariance.ModelBased
    member this.IsSandwich: bool = this.Covariance = Covariance.Sandwich

/// The covariance of an estimate, in working coordinates.
[<NoEquality; NoComparison>]
type internal Uncertainty =
    {
        /// The inverse of j, with the slope of any written penalty, on the estimate's active set.
        Bread: Dense
        /// e under the model's dependence.
        E: Dense
        Sandwich: Dense
        /// The sandwich, or what the options put in its place.
        Spread: Spread
    }

module internal Uncertainty =
    let defaults: Options =
        {
            Level = 0.95
            Covariance = Covariance.Sandwich
            SmallSample = false
            Exponentiated = false
        }

    /// The number of fixed effects that use up degrees of freedom. Those of a first stage are not counted. Effects that
    /// are nested in the groups count as one intercept, since the number of groups already allows for them.
    let private costOfEffects (groups: Partition option) (model: Compiled) : int =
        let declared =
            model.Spec.Capabilities.Predictors |> Array.choose _.Effects |> Array.map _.Set

        let ofSet (z: Incidence) (dimensions: Dimension[]) =
            let count (holds: int -> bool) (each: Dimension) =
                each.Places
                |> Array.sumBy (fun place -> if place >= 0 && holds place then 1 else 0)

            let nested =
                dimensions
                |> Array.filter (fun each ->
                    groups |> Option.exists (fun clusters -> each.Levels.IsWithin clusters.Labels))

            Array.sumBy (count (Array.get z.IsHeld >> not)) dimensions
            - Array.fold (fun most each -> max most (count (fun _ -> true) each - 1)) 0 nested

        model.Absorbed.Arrangement
        |> Option.toArray
        |> Array.sumBy (fun arrangement ->
            arrangement.Dimensions
            |> Array.groupBy _.Set
            |> Array.filter (fun (set, _) -> declared.Length = 0 || Array.contains model.Spec.Effects[set] declared)
            |> Array.sumBy (snd >> ofSet arrangement.Incidence))

    /// The small-sample factor and its degrees of freedom. `nesting` gives the groups whose effects cost nothing.
    let correction (byCluster: bool) (nesting: Partition option) (model: Compiled) : float * float =
        let n, p =
            Spec.copies model.Spec, float (ModelBased.rank model + costOfEffects nesting model)

        if n <= p then
            Checks.refuse $"The small-sample correction needs more rows ({n}) than coefficients ({p})."

        match model.Smoothing.Clusters, model.Smoothing.Freedom with
        // A survey's K holds its own factor.
        | _, Some freedom when model.Smoothing.Design.IsSome -> 1.0, freedom
        | Some groups, Some freedom when byCluster -> float groups / freedom * (n - 1.0) / (n - p), freedom
        | _ -> n / (n - p), n - p

    let checkLevel (level: float) : unit =
        if not (level > 0.0 && level < 1.0) then
            Checks.refuse $"The confidence level is {Checks.number level}; it must lie between 0 and 1."

    let checkOptions (options: Options) (spec: Spec) : unit =
        checkLevel options.Level

        if options.SmallSample && not (options.IsSandwich || options.IsModelBased) then
            Checks.refuse
                $"The {options.Covariance} covariance does not go with the small-sample correction: it is one itself. Use one of them."

        let dependence = spec.Settings.Kernel.Traits

        if options.SmallSample && dependence.IsSurvey then
            Checks.refuse $"The small-sample correction does not go with {dependence.Name}. {dependence.Advice}"

        options.Covariance.Check spec

    /// The factor n/(n − p) removes the bias of a dispersion as the M-estimate has it, so it is applied to the
    /// model-based covariance at `unadjusted`, and not to one whose dispersion is already bias-reduced.
    let rec create (options: Options) (unadjusted: Lazy<Estimate option>) (estimate: Estimate) : Uncertainty option =
        let point, model = estimate.Point, estimate.Model

        let e = Sums.outer model point.Local

        let plain =
            match point.Known with
            | Some known when
                known.IsJ
                && known.Factor.Active = estimate.Active
                && model.Written.IsNone
                && (isNull point.Local.Sums.LateOuter)
                ->
                Some(known.Inverse, known.V.Value.Block)
            | _ ->
                (if model.Spec.IsObjective && model.Written.IsNone then
                     ActiveSet.factor true estimate.Active point.Slope
                 else
                     None)
                |> Option.orElseWith (fun () -> ActiveSet.factor false estimate.Active point.Slope)
                |> Option.map (fun inverse -> let bread = ActiveSet.matrix inverse in bread, bread.Around e)

        let inflate (spread: Spread) =
            let byCluster = not options.IsModelBased || model.Spec.IsCoupled

            let factor, freedom =
                correction byCluster (model.Smoothing.Groups |> Option.filter (fun _ -> byCluster)) model

            Spread.withFreedom freedom (spread.Matrix.Scale factor)

        let isAtUnadjusted =
            options.IsModelBased
            && options.SmallSample
            && model.Spec.Capabilities.Ancillary.Length > 0

        plain
        |> Option.bind (fun (bread, sandwich) ->
            match (if isAtUnadjusted then unadjusted.Value else None) with
            | Some other ->
                create { options with SmallSample = false } unadjusted other
                |> Option.map _.Spread
            | None ->
                options.Covariance.Make
                    {
                        Estimate = estimate
                        Bread = bread
                        Sandwich = sandwich
                        Effort = Effort.Asked
                    }
            |> Option.map (fun spread ->
                {
                    Bread = bread
                    E = e
                    Sandwich = sandwich
                    Spread = (if options.SmallSample then inflate spread else spread)
                }))

    /// The contrasts that give each element of θ.
    let contrasts (model: Compiled) : float[][] =
        let basis =
            if isNull model.Parameters.Basis then
                Dense.Identity model.Parameters.Size
            else
                model.Parameters.Basis

        Array.init basis.Rows (fun k -> Vectors.Resized(basis.RowAt k, model.Problem.Size))

    /// The covariance of θ.
    let expanded (model: Compiled) (working: Dense) : Dense =
        let own = working.Resized(model.Parameters.Size, 0.0)

        if isNull model.Parameters.Basis then
            own
        else
            model.Parameters.Basis.Around own

    /// The variance of each element of θ.
    let variances (model: Compiled) (working: Dense) : float[] = (expanded model working).Diagonal()

    /// The covariance of θ, with NaN for the elements that one row or cluster determines.
    let covariance (model: Compiled) (spread: Spread) : Dense =
        let matrix = (expanded model spread.Matrix).Scale 1.0

        for k, contrast in Array.indexed (contrasts model) do
            if spread.IsDetermined contrast then
                for other in 0 .. matrix.Rows - 1 do
                    matrix[k, other] <- nan
                    matrix[other, k] <- nan

        matrix
