namespace RbmFunctional.Core

open System
open System.Threading
open MathNet.Numerics.Statistics
open RbmFunctional

/// How a bootstrap's replicates become values of (estimate − truth) / standard error.
[<NoEquality; NoComparison>]
type internal Pivot =
    {
        /// θ in the population that the replicates are drawn from; NaN for an element that gets no interval.
        Truth: float[]
        /// The standard errors of the replicate with this index.
        ErrorsOf: int -> Fit -> float[]
    }

/// The equal-tailed studentised interval. It takes the quantiles of the t statistic from the replicates, and so allows for
/// an estimate and a standard error that are small together.
module internal Studentized =
    /// A replicate's standard error below this share of the fit's is zero but for rounding.
    [<Literal>]
    let private Vanished = 1e-7

    /// Resampling the data makes them the population, whose parameter is their M-estimate and not the reduced-bias one.
    /// With fixed effects the M-estimate stays biased however many units are drawn, so the fit's own estimate stands in.
    let private truthOf (cancellation: CancellationToken) (scheme: Bootstrap) (fit: Fit) : float[] =
        let isSimulated = scheme = Bootstrap.Parametric || scheme = Bootstrap.Residual

        if isSimulated || fit.Model.HasEffects || fit.Method = Method.M then
            fst fit.Numbers
        else
            match Fitting.run 0 cancellation Method.M fit.Model with
            | plain when plain.HasEstimate || plain.Status = FitStatus.Infinite -> fst plain.Numbers
            | _ -> Array.create fit.Compiled.Names.Length nan

    /// A replicate's errors by the fit's own covariance, since the statistic must be the same one in both.
    let private errorsOf (fit: Fit) (design: SurveyDesign option) (random: Random) (replicate: Fit) : float[] =
        try
            match design with
            | Some own -> ReplicateWeights.errors own random replicate
            | None when fit.Options.IsSandwich && not fit.Options.SmallSample -> snd replicate.Numbers
            | None -> snd (Fitting.withOptions fit.Options replicate).Numbers
        with
        | :? InputException
        | :? InvalidOperationException -> Array.create fit.Compiled.Names.Length nan

    /// A jackknife has no pivot, and needs no reason for that.
    let none () : Pivot option * string list = None, []

    /// The pivot of a bootstrap whose replicates come from these streams, and the reasons for any interval that it lacks.
    let pivot
        (cancellation: CancellationToken)
        (scheme: Bootstrap)
        (stream: int -> Random)
        (fit: Fit)
        : Pivot option * string list =
        let design = Smoothing.design fit.Compiled.Absorbed.Given.Settings.Kernel

        match design |> Option.bind (ReplicateWeights.pairs >> Array.tryHead) with
        | Some pair ->
            None,
            [
                $"There are no studentised intervals: a replicate draws one of the two primary units in {pair.Name}, and so has no standard error."
            ]
        | None ->
            let (theta, errors), limits =
                fit.Numbers, Estimates.limits fit.Compiled fit.Solution

            let truth =
                truthOf cancellation scheme fit
                |> Array.mapi (fun k value -> if limits[k] = 0.0 && errors[k] > 0.0 then value else nan)

            let lacking =
                Rows.where (fun k -> Double.IsNaN truth[k] && not (Double.IsNaN theta[k])) truth.Length
                |> Array.map (Array.get fit.Compiled.Names)

            Some
                {
                    Truth = truth
                    ErrorsOf = stream >> errorsOf fit design
                },
            [
                if lacking.Length > 0 then
                    $"There is no studentised interval for {Warnings.listed lacking}: it needs a standard error and a finite M-estimate."
            ]

    /// For each parameter, its limits and the number of replicates that have no standard error for it. Each replicate is
    /// given as its estimates and their errors.
    let intervals (fit: Fit) (pivot: Pivot option) (replicates: (float[] * float[])[]) : ((float * float) * int)[] =
        let ranges = Variation.ranges fit.Model.Spec

        let interval (k: int) (truth: float) =
            let estimate, error = (fst fit.Numbers)[k], (snd fit.Numbers)[k]

            let least, most =
                max (fst ranges[k]) fit.Compiled.Lower[k], min (snd ranges[k]) fit.Compiled.Upper[k]

            let statistics =
                [|
                    for theta, errors in replicates do
                        if errors[k] > Vanished * error then
                            (theta[k] - truth) / errors[k]
                |]

            // The upper quantile of the statistic gives the lower limit.
            let limit (side: float) =
                let quantile =
                    statistics.QuantileCustom(0.5 - side * fit.Level / 2.0, QuantileDefinition.R6)

                Math.Clamp(estimate - quantile * error, least, most)

            let lacking = replicates.Length - statistics.Length

            if statistics.Length < 2 then
                (nan, nan), lacking
            else
                (limit -1.0, limit 1.0), lacking

        Array.init ranges.Length (fun k ->
            match pivot with
            | Some own when not (Double.IsNaN own.Truth[k]) -> interval k own.Truth[k]
            | _ -> (nan, nan), 0)

    /// How many of these replicates, which are separated, bring a collapsed sandwich error into some interval.
    let collapsed (fit: Fit) (pivot: Pivot option) (separated: (float[] * float[])[]) : int =
        let enters (truth: float[]) (errors: float[]) =
            Seq.zip3 truth errors (snd fit.Numbers)
            |> Seq.exists (fun (value, error, own) -> not (Double.IsNaN value) && error > Vanished * own)

        match pivot with
        | Some own when not fit.Options.IsModelBased -> (Array.filter (snd >> enters own.Truth) separated).Length
        | _ -> 0

    /// Says that some of all the replicates have collapsed errors, and what the fit offers instead.
    let collapseWarning (fit: Fit) (replicates: int) (count: int) : string =
        let advice =
            if fit.HasProfileIntervals then
                "Use the model-based covariance, or a profile interval."
            elif fit.Model.Spec.IsPlainLikelihood then
                "Use the model-based covariance."
            else
                "Do not rely on it."

        $"{count} of {replicates} replicates are separated. Their sandwich standard errors collapse, which can make the studentised interval far too long. {advice}"

    /// Says how many of all the replicates have no standard error, given that number for each parameter.
    let warnings (fit: Fit) (replicates: int) (counts: int[]) : string list =
        let places = Rows.where (fun k -> counts[k] > 0) counts.Length

        [
            if places.Length > 0 then
                let own = Array.map (Array.get counts) places
                let amount = if Array.min own = Array.max own then "" else "Up to "
                let names = Warnings.listed (Array.map (Array.get fit.Compiled.Names) places)
                $"{amount}{Array.max own} of {replicates} replicates have no standard error for {names}, or one of zero. The studentised interval leaves them out, and may be too short."
        ]
