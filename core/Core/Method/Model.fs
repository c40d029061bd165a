namespace RbmFunctional

open System
open System.Collections.Generic
open RbmFunctional.Core

/// An immutable statistical model: an objective or estimating equations, with its dependence and penalty.
type Model internal (spec: Spec) =
    let compiled = Later.make (fun () -> Compiled.create true spec)

    /// The same model, for a type that adds to it.
    new(model: Model) = Model(model.Spec)

    member internal _.Spec: Spec = spec

    member internal _.Compiled: Compiled = compiled.Value

    /// The names of the parameters, in the order of θ.
    member _.ParameterNames: IReadOnlyList<string> = Spec.names spec

    /// The number of rows, as given.
    member _.RowCount: int = spec.Observations

    /// Whether there is an objective, and not only equations.
    member _.HasObjective: bool = spec.IsObjective

    /// The number of equations, which for an objective is that of the parameters.
    member _.EquationCount: int = spec.Equations

    /// Whether it has fixed effects.
    member _.HasEffects: bool = spec.HasEffects

    /// The finite method where the model has it, else the implicit one. With fixed effects it is Cox and Snell's where the
    /// model has that and no weights whose scale it would depend on, else the explicit one.
    member _.DefaultMethod: Method = Estimator.defaultMethod spec

    /// The named parameter, for use in penalties, hypotheses and derived quantities.
    member _.Item
        with get (name: string): Expr = Element.value (Spec.find name spec)

    /// The parameters, in the order of θ.
    member _.Parameters: IReadOnlyList<Parameter> = Array.AsReadOnly spec.Parameters

    /// The linear predictors that the model has declared; a regression's first is that of its mean.
    member _.Predictors: IReadOnlyList<LinearPredictor> =
        Array.AsReadOnly spec.Capabilities.Predictors

    /// The model's title and size.
    override _.ToString() : string =
        let title =
            if spec.Source.Title = "" then
                "Model"
            else
                spec.Source.Title

        $"{title}: {spec.Observations} rows, parameters {Checks.quoted (Spec.names spec)}"
