/// The Wald, generalised score and likelihood-ratio pivots.
module internal RbmFunctional.Pivots

open System
open System.Threading
open RbmFunctional.Core
open RbmFunctional.Engine

/// A one-step estimate solves no equation, so its tests are those of the root with the same adjustment.
let restrict (what: string) (fit: Fit) (rows: float[][]) : Restriction =
    fit.Regular what |> ignore

    let solved =
        match Estimator.rootFor fit.Method with
        | Some root ->
            Fitting.run 0 CancellationToken.None root fit.Model
            |> Fitting.withOptions fit.Options
        | None -> fit

    let estimate, uncertainty = solved.Regular what
    Restriction.create fit.Method fit.IsSeparated estimate uncertainty rows

/// Why the sandwich may mislead about some contrasts, which `subject` names.
let cautionsOn (subject: string) (fit: Fit) (contrasts: float[][]) : string[] =
    let model = fit.Compiled

    match fit.Adequacy, fit.Uncertainty with
    | Some adequacy, Some own ->
        [|
            if Array.exists adequacy.Best.IsDetermined contrasts then
                Warnings.determined model subject (Seq.collect adequacy.Best.DeterminedBy contrasts)
            for corrected in Option.toList adequacy.Corrected do
                match Adequacy.compare fit.Level own.Spread corrected (Array.init contrasts.Length id) contrasts with
                | [||] -> ()
                | lengthened -> Warnings.tooShort model adequacy subject lengthened
        |]
    | _ -> [||]

let cautions (fit: Fit) (rows: Dense) : string[] =
    cautionsOn "what is tested" fit (Array.init rows.Rows rows.RowAt)

let likelihoodCautions (results: string) (fit: Fit) : string[] =
    [|
        if fit.Model.Spec.Capabilities.HasFractionalCounts then
            Warnings.weightsAsCounts results
        yield! fit.RestOnLikelihood results
    |]

let checkIndependent (rows: Dense) : unit =
    match Factor.Cholesky(rows.Times(rows.Transpose())) with
    | own when not (isNull own) && own.SmallestPivot >= 1e-14 -> ()
    | _ -> Checks.refuse "The hypotheses are not independent of each other; remove those that the others imply."

/// (L V Lᵀ)⁻¹, refused with the cause if there is none.
let precision (rows: Dense) (uncertainty: Uncertainty) : Factor =
    let lone =
        Seq.init rows.Rows rows.RowAt |> Seq.collect uncertainty.Spread.DeterminedBy

    if not (Seq.isEmpty lone) then
        Checks.refuse
            $"One row or cluster alone determines a part of what is tested, so no sandwich can test it: {Warnings.listedUnits lone}."

    match Factor.Cholesky(rows.Around uncertainty.Spread.Matrix) with
    | factor when not (isNull factor) && factor.SmallestPivot > 1e-10 -> factor
    | _ ->
        checkIndependent rows

        Checks.refuse
            $"e is indefinite, or has too low a rank for a test of {rows.Rows} restriction(s), or the test concerns a parameter on its bound. There may be too few clusters; test fewer parameters at once."

let private quadratic (precision: Factor) (gap: float[]) : float = Vectors.Dot(gap, precision.Solve gap)

let private bySandwich
    (title: string)
    (fit: Fit)
    (functions: float[][])
    (rows: Dense)
    (spread: Spread)
    (doubts: string list)
    (statistic: float)
    : HypothesisTest =
    let scale, freedom = spread.Joint rows

    if freedom <= 0.0 || Double.IsNaN freedom then
        Checks.refuse
            $"Too few rows or clusters carry these {rows.Rows} hypotheses for a joint test: F has no degrees of freedom left. Test fewer at once, or use the wild bootstrap."

    let warnings =
        if Array.exists fit.Separates functions then
            [|
                "The hypotheses involve a separated term, whose sandwich variance has collapsed, so Wald and score tests are unreliable. Use the likelihood-ratio test."
            |]
        else
            Array.append (cautions fit rows) (Array.ofList doubts)

    let pValue = Tails.pValue (scale * statistic) rows.Rows freedom
    HypothesisTest(title, statistic, rows.Rows, freedom, pValue, warnings)

let wald (hypotheses: Expr[]) (fit: Fit) : HypothesisTest =
    let estimate, uncertainty = fit.Regular "Wald test"
    let functions, values = Restriction.linear fit.Model.Spec hypotheses
    let rows = Restriction.rowsOf estimate.Model functions
    let gap = Vectors.Minus(rows.Times estimate.Point.Local.Theta, values)

    quadratic (precision rows uncertainty) gap
    |> bySandwich "Wald test" fit functions rows uncertainty.Spread []

/// The adjusted equations at a restricted solution, measured by j and e at the estimate.
let scoreAt (restriction: Restriction) (precision: Factor) (point: Point) : float =
    let score = restriction.Estimate.Point.Local.Sums.Levels.Reduce point.Score
    quadratic precision (restriction.Rows.Times(restriction.Uncertainty.Bread.Times score))

let underHypotheses (test: string) (restriction: Restriction) (values: float[]) : Point =
    Restriction.solve restriction restriction.Estimate.Point values
    |> Option.defaultWith (fun () ->
        Checks.refuse
            $"The {test} needs the fit under the hypotheses, and none was found. They may lie outside the model's domain.")

/// A score statistic this many times Wald's shows that j and e at the estimate do not describe the hypotheses.
[<Literal>]
let private FarFromWald = 1.5

/// The range of p-values across which two tests lead to different conclusions.
let private suggestive, private decisive = 0.05, 0.001

/// A doubt about a score test that rejects, where the Wald test is much less sure.
let private againstWald (spread: Spread) (rows: Dense) (wald: float) (score: float) : string list =
    [
        if score > FarFromWald * wald then
            let scale, freedom = spread.Joint rows

            let pValue (statistic: float) =
                Tails.pValue (scale * statistic) rows.Rows freedom

            if freedom > 0.0 && pValue score < suggestive && pValue wald > decisive then
                $"The score statistic is far above Wald's, which is %.3g{wald} (p = %.2g{pValue wald}). It takes its variance from the estimate, which does not describe hypotheses this far away, so its p-value may be much too small. Prefer the likelihood-ratio test or the wild bootstrap where they apply, and otherwise Wald's."
    ]

let score (hypotheses: Expr[]) (fit: Fit) : HypothesisTest =
    let functions, values = Restriction.linear fit.Model.Spec hypotheses
    let restriction = restrict "score test" fit functions
    let weights = precision restriction.Rows restriction.Uncertainty

    let rows, spread = restriction.Rows, restriction.Uncertainty.Spread

    let wald =
        quadratic weights (Vectors.Minus(rows.Times restriction.Estimate.Point.Local.Theta, values))

    let statistic =
        underHypotheses "score test" restriction values |> scoreAt restriction weights

    bySandwich "Generalised score test" fit functions rows spread (againstWald spread rows wald statistic) statistic

let likelihoodRatio (hypotheses: Expr[]) (fit: Fit) : HypothesisTest =
    let functions, values = Restriction.linear fit.Model.Spec hypotheses
    let restriction = restrict "likelihood-ratio test" fit functions

    if fit.Model.Spec.Settings.Kernel.Traits.IsSurvey then
        Checks.refuse
            "A survey's weighted objective is no likelihood, so it has no likelihood-ratio test. Use a Wald test."

    if not fit.HasProfileIntervals then
        Checks.refuse
            "A likelihood-ratio test needs a fit that maximises a full likelihood of independent rows, penalised or not. Firth's and Cox and Snell's do so only under a canonical link with no dispersion. Use the M method, a score test or the wild bootstrap."

    checkIndependent restriction.Rows

    let statistic =
        underHypotheses "likelihood-ratio test" restriction values
        |> Inversion.likelihoodRatio restriction
        |> max 0.0

    let title =
        if fit.Method = Method.M then
            "Likelihood-ratio test"
        else
            "Penalised likelihood-ratio test"

    let count, freedom, warnings =
        (Restriction.hypotheses restriction values).Length,
        fit.LikelihoodFreedom,
        likelihoodCautions "likelihood-ratio tests" fit

    HypothesisTest(title, statistic, count, freedom, Tails.pValue statistic count freedom, warnings)
