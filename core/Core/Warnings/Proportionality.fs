/// Grambsch and Therneau's test of proportional hazards: the score test that β(t) = β + γ g(t) has γ = 0.
module internal RbmFunctional.Core.Proportionality

open System
open RbmFunctional
open RbmFunctional.Engine

/// The g of each row's time: one less the Kaplan–Meier curve of all rows just before it, centred on the events.
let private timeScale (hazards: Hazards) : float[] =
    let times, died = hazards.AtRisk.Times, hazards.Events

    let present, drops =
        Array.zeroCreate died.Length, Array.zeroCreate times.Distinct.Length

    hazards.AtRisk.Pooled().Slots.Run(Sweep.FromEnd, Array.create died.Length 1.0, present)

    times.Ranks
    |> Array.iteri (fun row rank -> drops[rank] <- drops[rank] + died[row] / present[row])

    let curve = Array.scan (fun surviving drop -> surviving * (1.0 - drop)) 1.0 drops
    let before = Array.map (Array.get curve) times.Ranks
    let mean = Array.sum (Vectors.Times(before, died)) / Array.sum died
    before |> Array.map (fun surviving -> mean - surviving)

/// The statistic for any choice of the covariates, or NaN where their slopes in time are not identified. The score for γ is
/// taken less its regression on the score for β, which is zero only at the M-estimate.
let private statistic (sets: RiskSetMeans) : int[] -> float =
    let died, g = sets.At.Hazards.Events, timeScale sets.At.Hazards
    let information = HazardResiduals.information sets died

    match Factor.Cholesky information with
    | null -> fun _ -> nan
    | j ->
        let cross = HazardResiduals.information sets g
        let slopes = cross.Times(j.Inverse())

        let score =
            Vectors.Minus(HazardResiduals.score sets g, slopes.Times(HazardResiduals.score sets died))

        let variance =
            (HazardResiduals.information sets (Vectors.Times(g, g))).Plus(-1.0, slopes.Times cross)

        let varies (k: int) =
            variance[k, k] > Tolerances.SingularPivot * information[k, k]

        fun chosen ->
            let own = Array.map (Array.get score) chosen

            Dense.Of(chosen.Length, chosen.Length, fun r c -> variance[chosen[r], chosen[c]])
            |> Factor.Cholesky
            |> Option.ofObj
            |> Option.filter (fun factor ->
                factor.SmallestPivot > Tolerances.SingularPivot && Array.forall varies chosen)
            |> Option.fold (fun _ factor -> Array.sum (Vectors.Times(own, factor.Solve own))) nan

/// What the test takes for granted although the fit does not, in brackets.
let private proviso (spec: Spec) : string =
    let assumed =
        [
            if not spec.Settings.Kernel.IsIndependent then
                "rows as independent"
            if spec.Capabilities.Weights |> Option.exists (Array.exists ((<>) 1.0)) then
                "weights as counts"
        ]

    if assumed.IsEmpty then
        ""
    else
        $""" (taking {String.Join(" and ", assumed)})"""

/// A test for each term and then one of all together, which warns at a p-value below `rejected`. There are none unless the
/// model declares risk sets.
let tests (rejected: float) (estimate: Estimate) : HypothesisTest list =
    let model = estimate.Model
    let spec = model.Spec

    let test (title: string) (value: float) (count: int) (warnings: string[]) =
        let pValue = Tails.pValue value count infinity
        HypothesisTest($"Proportional hazards {title}{proviso spec}", value, count, infinity, pValue, warnings)

    let ofSets (sets: RiskSetMeans) =
        let statisticOf, all = statistic sets, Array.init sets.Places.Length id

        let terms =
            [
                for term, own in Array.groupBy (Array.get sets.Terms) all ->
                    term, test $"of {term}" (statisticOf own) own.Length [||]
            ]

        let overall = statisticOf all

        let suspects =
            match terms |> List.filter (fun (_, own) -> own.PValue < rejected) with
            | [] -> ""
            | some -> $""", and so does that of {Checks.quoted (some |> List.map fst |> List.toArray)}"""

        let warnings =
            [|
                if Double.IsNaN overall then
                    "Proportional hazards cannot be tested overall: some covariates vary among those at risk at too few times of events."
                elif Tails.pValue overall all.Length infinity < rejected then
                    $"The overall test of proportional hazards{proviso spec} rejects at the {100.0 * rejected}%% level{suspects}. "
                    + "A hazard ratio that changes is estimated as an average over the follow-up. Stratify by its covariate, or let its effect differ between periods."
            |]

        List.map snd terms @ [ test "overall" overall all.Length warnings ]

    if spec.HasEffects && spec.Capabilities.Hazards.IsSome then
        [
            test "overall" nan 0 [| "Proportional hazards cannot be tested beside fixed effects." |]
        ]
    else
        spec.Capabilities.Hazards
        |> Option.bind (fun _ -> HazardResiduals.at spec (Solution.theta estimate))
        |> Option.map (HazardResiduals.means model)
        |> Option.filter (fun sets -> sets.Places.Length > 0)
        |> Option.fold (fun _ -> ofSets) []
