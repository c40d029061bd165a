/// Turns what a family says of itself into the capabilities of a model.
module internal RbmFunctional.Core.Declarations

open System
open RbmFunctional
open RbmFunctional.FSharp

/// The expected information's weight w, and w μ″/μ′ for Firth's adjustment, in terms that do not underflow.
let private informationWeights (mean: MeanModel) (row: FamilyRow) : Expr * Expr =
    let link, eta = mean.Link, row.Predictor 0
    let slope (curve: Expr -> Expr) (at: Expr) = Expr.Derivative(curve, at)
    let first, second = slope link.LogMean eta, slope (slope link.LogMean) eta
    let isBinary = mean.Variance = VarianceFunction.Binary

    let other =
        row.Weight
        * (if isBinary then
               -slope link.LogComplement eta
           else
               slope link.Mean eta)

    other * first, other * (first * first + second)

/// A binary or a Poisson likelihood with no further parameter has an information in closed form, and the first has trials.
let information (regression: Regression) (row: FamilyRow) (model: Model) : Model =
    let family, mean = regression.Family, regression.Mean
    let isBinary = mean.Variance = VarianceFunction.Binary

    if
        Regression.isSimple family
        && (isBinary || family.Variance = Some VarianceFunction.Mean)
    then
        let weights =
            if family.IsCanonical then
                None
            else
                Some(informationWeights mean row)

        let informed = Capability.withInformation weights model

        if isBinary && mean.Link.VanishesBelow && mean.Link.SaturatesAbove then
            let hasTrials = row.Weight.RowCount.HasValue
            Capability.withTrials (if hasTrials then Some(row.Weight.ToArray()) else None) informed
        else
            informed
    elif family.IsCanonical && family.Variance.IsNone then
        Capability.withInformation None model
    else
        model

/// What each predictor's coefficients are log ratios of. A dispersion with a formula always has the log link.
let private ratios (regression: Regression) (model: Model) : Model =
    let family = regression.Family

    let further =
        [
            for place in 1 .. family.Predictors.Length - 1 do
                family.Ratios.TryFind place
            for parameter, extra in Array.zip regression.Extras family.Extras do
                if parameter.IsNone then
                    Some extra.Label
        ]

    let declare (sofar: Model) (quantity: string option) (predictor: LinearPredictor) =
        match quantity with
        | Some name -> Capability.withRatios name predictor.Coefficients.Elements sofar
        | None -> sofar

    Seq.fold2 declare (MeanModel.withRatios family regression.Mean model) further regression.Further

/// The predictors, the further parameters, and the mean or else the categories.
let parts (regression: Regression) (model: Model) : Model =
    let family, mean = regression.Family, regression.Mean

    let declared =
        (if family.Categories.IsSome then
             Model.describingRows mean.Data.Describe model
         else
             MeanModel.declare mean model)
        |> Capability.withPredictors (Regression.predictors regression)
        |> ratios regression

    let withMean =
        match family.Categories, family.Mean with
        | Some categories, _ ->
            let logProbability (place: int) (etas: Expr[]) =
                family.LogDensity.Value((Regression.newRow regression etas).With(Expr.Constant(float place)))

            Capability.withCategories categories.Levels.Value logProbability declared
        | _, Some own -> Capability.withMean mean.Data.Response (Regression.newRow regression >> own) declared
        | _ when family.Variance.IsSome || mean.Variance = VarianceFunction.Binary -> declared
        | _ -> Capability.withMean mean.Data.Response (fun etas -> mean.Link.Mean etas[0]) declared

    let ancillary (sofar: Model) (parameter: Parameter option) (extra: Extra) =
        match parameter with
        | Some given -> Capability.withAncillary given extra.AtExactFit sofar
        | None -> sofar

    let withRange =
        if family.Categories.IsSome then
            withMean
        else
            MeanModel.withRange family mean withMean

    Array.fold2 ancillary withRange regression.Extras family.Extras

/// The family's margins, cautions, quantities, residuals and censored rows.
let particulars (regression: Regression) (row: FamilyRow) (model: Model) : Model =
    let family, weights = regression.Family, lazy (Regression.weights regression)
    let at = Regression.rowAtTheta regression model
    let values (expression: Expr) = expression.ToArray model.RowCount

    let margins (declared: Func<FamilyRow, struct (Expr * Expr) seq>) (theta: float[]) =
        let everyRow = Expr.Column(Array.zeroCreate<float> model.RowCount)

        declared.Invoke row
        |> Seq.map (fun (struct (margin, sign)) -> Model.objective (margin + everyRow), Model.values theta sign model)

    let caution (sofar: Model) (text: string, holds: Func<FamilyRow, Condition>) =
        let applies (theta: float[]) =
            values (Expr.Where(holds.Invoke(at theta), Expr.One, Expr.Zero))
            |> Array.forall2 (fun weight met -> met = 1.0 || weight = 0.0) weights.Value

        Capability.withCaution text applies sofar

    let quantity (sofar: Model) (declare: (Expr[] -> FamilyRow) -> Model -> Model) =
        declare (Regression.newRow regression) sofar

    let residuals (declared: Func<FamilyRow, struct (Expr * Expr * Expr)>) (theta: float[]) =
        let struct (fitted, residual, variance) = declared.Invoke(at theta)
        values fitted, values residual, values (residual * sqrt (Expr.Column weights.Value / variance))

    model
    |> Option.foldBack (margins >> Capability.withMargins) family.Margins
    |> Option.foldBack (residuals >> Capability.withResiduals) (LateEntry.residuals regression)
    |> Option.foldBack Capability.withCensored (Censoring.rows family regression.Mean.Data |> Option.map Seq.ofArray)
    |> fun sofar -> List.fold quantity (List.fold caution sofar family.Cautions) family.Quantities

/// θ from a constant for each of some predictors and a value for each further parameter.
let private fromConstants
    (regression: Regression)
    (predictors: LinearPredictor[])
    (constants: float[])
    (extras: float[])
    : float[] =
    let modelled, own =
        Array.zip regression.Extras extras |> Array.partition (fst >> Option.isNone)

    let nearest (predictor: LinearPredictor) (constant: float) =
        if constant = 0.0 && regression.Mean.Data.Offset.IsNone then
            Array.zeroCreate predictor.Coefficients.Length
        else
            predictor.Nearest(Expr.Constant constant, Expr.One)
            |> Array.map (fun value -> if Double.IsFinite value then value else 0.0)

    Array.append constants (modelled |> Array.map (snd >> log))
    |> Array.map2 nearest predictors
    |> Array.concat
    |> fun coefficients -> Array.append coefficients (Array.map snd own)

/// Unless the family says otherwise, a further predictor starts where its inverse link is a half, which every usual link allows.
let start (regression: Regression) (model: Model) : Model =
    let family = regression.Family

    let rest (pearson: float) (mean: Lazy<float>) =
        let halves = family.Predictors[1..] |> Array.map (fun (_, link) -> link.Apply 0.5)
        let guesses = family.Extras |> Array.map (fun extra -> extra.Guess pearson mean)
        fromConstants regression regression.Further halves guesses

    let own (rule: Func<float[], float[]>) () =
        let data, count = regression.Mean.Data, family.Predictors.Length
        let values = rule.Invoke(Array.copy (data.InUse data.Response))

        if values.Length <> count + family.Extras.Length then
            Checks.refuse
                $"The start of the {family.Name} family has {values.Length} values for {count} predictor(s) and {family.Extras.Length} further parameter(s)."

        Seq.singleton (fromConstants regression (Regression.predictors regression) values[.. count - 1] values[count..])

    match family.Start with
    | Some rule -> Capability.withStartingRule (own rule) model
    | None when regression.Further.Length + regression.Extras.Length = 0 -> MeanModel.withStarts regression.Mean model
    | None -> MeanModel.withPilot regression.Mean rest id model
