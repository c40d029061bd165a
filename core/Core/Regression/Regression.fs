namespace RbmFunctional.Core

open RbmFunctional

/// A family on some data, with the parameters that every rebuilding of it shares.
[<NoEquality; NoComparison>]
type internal Regression =
    {
        Family: FamilyParts
        Mean: MeanModel
        /// The family's other predictors, and last that of any dispersion with a formula.
        Further: LinearPredictor[]
        /// The family's further parameters; None for the one that has a formula.
        Extras: Parameter option[]
    }

/// How a family sees the rows of its data.
module internal Regression =
    let predictors (regression: Regression) : LinearPredictor[] =
        Array.append [| regression.Mean.Predictor |] regression.Further

    let private rowAt (regression: Regression) (y: Expr) (event: Expr) (weight: Expr) (etas: Expr[]) : FamilyRow =
        let valueOf (extra: Parameter option) =
            match extra with
            | Some parameter -> parameter[0]
            | None -> exp (Array.last etas)

        let links = Array.map snd regression.Family.Predictors
        FamilyRow(y, event, weight, links, etas, Array.map valueOf regression.Extras)

    /// Rows that have predictors and no response.
    let newRow (regression: Regression) (etas: Expr[]) : FamilyRow =
        rowAt regression (Expr.Constant nan) Expr.One Expr.One etas

    let withData (data: Data) (regression: Regression) : Regression =
        let old = regression.Mean

        { regression with
            Mean = MeanModel.create old.Variance old.Link old.Predictor.Coefficients data
        }

    /// Whether the coefficients of one predictor, whose inverse link is the mean, are all the parameters.
    let isSimple (family: FamilyParts) : bool =
        family.Predictors.Length = 1 && family.Extras.Length = 0 && family.Mean.IsNone

    /// Whether the weights multiply the log-density. Those of a 0/1 response do, unless they are known to be trials.
    let areWeightsOutside (regression: Regression) : bool =
        let family, data = regression.Family, regression.Mean.Data

        let isBinary (weights: float[]) =
            Array.forall2 (fun y weight -> y = 0.0 || y = 1.0 || weight = 0.0) data.Response weights

        match data.Weights with
        | None -> false
        | Some _ when not family.HasWeightsInside -> true
        | Some weights ->
            isSimple family
            && regression.Mean.Variance = VarianceFunction.Binary
            && not data.AreTrials
            && isBinary weights

    /// Under the Gaussian and the inverse Gaussian variance, weights enter a likelihood only as divisors of its dispersion.
    let absorbsWeights (regression: Regression) : bool =
        regression.Family.Extras |> Array.exists _.IsDispersion
        && List.contains regression.Mean.Variance [ VarianceFunction.Constant; VarianceFunction.Cube ]

    let row (regression: Regression) : FamilyRow =
        let data = regression.Mean.Data

        let weight =
            if areWeightsOutside regression then
                Expr.One
            else
                MeanModel.weight data

        let event = defaultArg (data.Events |> Option.map Expr.Column) Expr.One
        rowAt regression (Frozen.column data.Response) event weight (predictors regression |> Array.map _.Value)

    /// The same rows with their predictors and parameters as numbers, so that whatever is made of them is arithmetic on data.
    let rowAtTheta (regression: Regression) (model: Model) (theta: float[]) : FamilyRow =
        (row regression).Map(fun value -> Expr.Column(RbmFunctional.FSharp.Model.values theta value model))

    let weights (regression: Regression) : float[] =
        let data = regression.Mean.Data

        data.Weights
        |> Option.defaultWith (fun () -> Array.create data.Response.Length 1.0)
