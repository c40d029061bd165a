/// Ways to make one model from others.
module internal RbmFunctional.Core.Combinators

open System.Collections.Generic
open RbmFunctional
open RbmFunctional.Engine

[<Literal>]
let FrequenciesInSurvey: string =
    "Frequencies do not go with a survey design, which must know each row's unit. Repeat the rows, or within primary units multiply the sampling weights by the frequencies."

let frequency (counts: float[]) (spec: Spec) : Spec =
    Checks.rowCount "The frequency" spec.Observations counts.Length
    Checks.frequencies "The frequency" spec.Source.Describe counts

    if spec.IsCoupled then
        Checks.refuse "This model's rows depend on each other, so repeat the rows of the data before building it."

    if spec.Settings.Kernel.Traits.IsSurvey then
        Checks.refuse FrequenciesInSurvey

    // A simulator would draw one response for all the copies of a row.
    { spec with
        Spec.Settings.Frequency = Some(Spec.timesFrequency spec counts)
        Spec.Capabilities.Simulate = None
        Spec.Capabilities.Series = None
    }

let weight (weights: float[]) (spec: Spec) : Spec =
    Checks.rowCount "The weight" spec.Observations weights.Length
    Checks.weights "The weight" spec.Source.Describe weights

    if spec.IsCoupled && Array.contains 0.0 weights then
        Checks.refuse "This model's rows depend on each other, so remove the rows of weight zero before building it."

    // A closed form spreads a group's log-likelihood over its rows, so weights that differ there would mean nothing.
    for effects in Option.toList spec.Capabilities.RandomEffects do
        for rows in effects.Integral.Groups.Members() do
            for other in
                rows
                |> Array.tryFind (fun row -> weights[row] <> weights[rows[0]])
                |> Option.toList do
                Checks.refuse
                    $"The weights differ within the group of {spec.Source.Describe rows[0]} and {spec.Source.Describe other}. A weight on a model with random effects multiplies a whole group's contribution, so its rows need one weight."

    Spec.weight weights spec

/// A ridge with no names shrinks the coefficients of the model that it is given to, whatever that later becomes part of.
let penalize (terms: Terms) (spec: Spec) : Spec =
    let shrunk (names: string[]) =
        if names.Length > 0 then
            names |> Array.map (fun name -> Spec.find name spec)
        else
            spec.Parameters
            |> Array.filter (Capabilities.isAncillary spec.Capabilities >> not)
            |> Element.ofParameters
            |> Array.except spec.Capabilities.Intercepts

    { spec with
        Spec.Settings.Penalty = Terms.add spec.Settings.Penalty { terms with Ridges = [] }
        Spec.Settings.Ridges =
            spec.Settings.Ridges
            @ (terms.Ridges |> List.map (fun (size, names) -> size, shrunk names))
    }

let named (prefix: string) (spec: Spec) : Spec =
    let extended (parameter: Parameter) =
        prefix :: Option.toList (Contributions.prefixOf spec.Contributions parameter)
        |> String.concat "."

    { spec with
        Spec.Contributions.Prefixes = [ for parameter in spec.Parameters -> parameter, extended parameter ]
    }

/// The parameters that each model is the first to use.
let private owned (models: Spec[]) : Parameter[][] =
    models
    |> Array.mapi (fun place model ->
        Array.except (models[.. place - 1] |> Array.collect _.Parameters) model.Parameters)

/// Models whose own parameters share a name get prefixes: their labels if those differ, else their places.
let private apart (models: Spec[]) : Spec[] =
    let names =
        (models, owned models)
        ||> Array.map2 (fun model own -> Contributions.namesOf model.Contributions own)

    let clashes (place: int) =
        Array.removeAt place names
        |> Array.exists (Array.exists (fun name -> Array.contains name names[place]))

    let clashing = Rows.where clashes models.Length
    let labels = clashing |> Array.map (fun place -> models[place].Source.Label)

    let useLabels =
        not (Array.contains "" labels) && (Array.distinct labels).Length = labels.Length

    models
    |> Array.mapi (fun place model ->
        if Array.contains place clashing then
            named (if useLabels then model.Source.Label else $"part{place + 1}") model
        else
            model)

let private combine (parts: Alignment.Part[]) : Spec =
    let all = parts |> Array.map _.Aligned

    let source =
        (all |> Array.tryFind _.Source.Frame.IsSome |> Option.defaultValue all[0]).Source

    {
        Contributions = Contributions.combine (all |> Array.map _.Contributions) (all |> Array.collect _.Pieces)
        Settings =
            all
            |> Array.map (fun part -> part.Parameters, part.Settings)
            |> Settings.combine
        Capabilities =
            parts
            |> Array.map (fun part -> part.Stage, part.Stage.Model.Capabilities)
            |> Capabilities.combine
        Source =
            if all.Length = 1 then
                { source with Title = "" }
            else
                { source with
                    Title = ""
                    Label = ""
                    Conditions = all |> Seq.collect _.Source.Conditions |> Seq.distinct |> Seq.toList
                    Notes = all |> Seq.collect _.Source.Notes |> Seq.distinct |> Seq.toList
                    Recipe = None
                }
    }

let private withPieces (change: Piece -> Piece) (part: Alignment.Part) : Alignment.Part =
    { part with
        Aligned.Contributions.Pieces = Array.map change part.Aligned.Pieces
    }

let add (models: Spec[]) : Spec =
    let sum =
        Alignment.alignTerms (apart models)
        |> Array.map (withPieces (fun piece -> piece.Supplying(piece.FirstEquation, piece.Gradient)))
        |> combine

    let first = models[0]

    if models |> Array.forall _.IsObjective then
        sum
    elif
        models
        |> Array.forall (fun model -> not model.IsObjective && model.Equations = first.Equations)
    then
        { sum with
            Spec.Contributions.IsObjective = false
            Spec.Contributions.Equations = first.Equations
            Spec.Contributions.Pairing =
                first.Contributions.Pairing
                |> Option.filter (fun _ -> first.Parameters = sum.Parameters)
            // Only the sum is zero at the estimate, so a part cannot be solved alone for a start.
            Spec.Capabilities.Start = Start.Declared
        }
    else
        Checks.refuse "Models add only if all are objectives, or all have the same number of equations."

/// Among a part's equations, the one that belongs to each of the elements that it is the first to use.
let private ownPairing (own: Parameter[]) (equations: int) (part: Spec) : (Element * int) list =
    let elements = Element.ofParameters own

    let pairing =
        if own = part.Parameters then
            part.Contributions.Pairing
        elif elements.Length = equations then
            Contributions.pairByName own part.Pieces[0]
        else
            None

    let places = defaultArg pairing (Array.init equations id)
    List.init (min equations elements.Length) (fun k -> elements[k], places[k])

/// An objective supplies the equations of those of its parameters that no earlier part uses.
let private stackOn (arrange: Spec[] -> Alignment.Part[]) (models: Spec[]) : Spec =
    let owns = owned models

    let widths =
        (models, owns)
        ||> Array.map2 (fun model own ->
            if model.IsObjective then
                Contributions.sizeOf own
            else
                model.Equations)

    let firsts, equations =
        Array.mapFold (fun next width -> next, next + width) 0 widths

    if
        models.Length > 1
        && models |> Array.exists (fun model -> Terms.hasAdjustment model.Settings.Penalty)
    then
        Checks.refuse "A part has a bias-reducing or Jeffreys penalty; penalise the stacked model instead."

    let placed (place: int) (part: Alignment.Part) =
        let spec, first = part.Aligned, firsts[place]

        let padded (vector: Expr[]) =
            if vector.Length = widths[place] then
                Array.init equations (fun k -> Array.tryItem (k - first) vector |> Option.defaultValue Expr.Zero)
            else
                vector

        { part with
            Aligned.Settings.Penalty.Vectors = List.map padded spec.Settings.Penalty.Vectors
        }
        |> withPieces (fun piece ->
            piece
                .Supplying(first + piece.FirstEquation, (if spec.IsObjective then owns[place] else piece.Gradient))
                .Borrowing(models[.. place - 1] |> Array.collect _.Effects))

    let whole = arrange (apart models) |> Array.mapi placed |> combine

    let paired =
        [
            for place, model in Array.indexed models do
                for element, k in ownPairing owns[place] widths[place] model -> element, Some(firsts[place] + k)
        ]
        |> readOnlyDict

    let pairOf (element: Element) = paired.GetValueOrDefault element

    { whole with
        Spec.Contributions.IsObjective = false
        Spec.Contributions.Equations = equations
        Spec.Contributions.Pairing =
            if equations = Spec.size whole then
                Spec.elements whole |> Array.map pairOf |> Contributions.pair
            else
                None
    }

let stack (models: Spec[]) : Spec = stackOn Alignment.align models

let stackIndependent (models: Spec[]) : Spec = stackOn Alignment.concatenate models

let private onRows (rows: int[]) (values: Expr) : Expr =
    Piece(values.Rows, null, values, [||]).Take(values.Rows, rows, null, null).Objective

/// Weights in the rows of another model of the same table, on this model's rows. A row whose weight is missing is left out.
let private fromOtherRows (other: Frame) (own: Frame) (weights: Expr) (spec: Spec) : Expr * Spec =
    let places =
        own.Places
        |> Array.map (fun row -> System.Array.BinarySearch(other.Places, row))

    let lacking =
        Rows.where (fun i -> places[i] < 0) places.Length
        |> Array.map (Array.get own.Places)

    for row in lacking |> Array.filter (other.IsDropped >> not) do
        Checks.refuse
            $"The weight reads a model that leaves out {own.Describe row}, by its condition or its weights. Give both models the same rows, or read that model in all the rows with Mean(table) or Predictor(table)."

    let kept =
        if lacking.Length = 0 then
            spec
        else
            let note =
                $"The weight is missing in {lacking.Length} row(s) that the model behind it dropped, the first being {own.Describe lacking[0]}. The weighted model leaves them out too."

            { weight (places |> Array.map (fun place -> if place < 0 then 0.0 else 1.0)) spec with
                Spec.Source.Notes = spec.Source.Notes @ [ note ]
            }

    onRows (Array.map (max 0) places) weights, kept

/// Weights in all the rows of a model's table, or in those of another model of it, on the rows that the model uses.
let private onOwnRows (weights: Expr) (spec: Spec) : Expr * Spec =
    match spec.Source.Frame with
    | None -> weights, spec
    | Some own ->
        let others = Lineage.framesOf weights |> Array.filter (Lineage.shareTable own)

        match Array.distinctBy (fun (frame: Frame) -> frame.Places) others with
        | [| other |] when other.Places <> own.Places -> fromOtherRows other own weights spec
        | several when several.Length > 1 ->
            Checks.refuse
                "The weight reads models that use different rows of the table. Give them a table of the rows that all can use."
        | _ when weights.Rows = own.Size && own.Size <> spec.Observations -> onRows own.Places weights, spec
        | _ when weights.RowCount.GetValueOrDefault spec.Observations <> spec.Observations ->
            Checks.refuse
                $"The weight has {weights.Rows} rows where the model has {spec.Observations}. Make the weight and the model from one table, and choose rows with the Where of the model's ColumnRoles."
        | _ -> weights, spec

/// Multiplies each row's equations by an expression in other parameters, which an earlier stage estimates.
let weightBy (given: Expr) (model: Spec) : Spec =
    let weights, spec = onOwnRows given model

    if weights.IsData then
        weight (weights.ToArray spec.Observations) spec
    else
        Checks.rowCount "The weight" spec.Observations (weights.RowCount.GetValueOrDefault spec.Observations)

        if
            spec.Pieces |> Array.exists (fun piece -> not (isNull piece.Objective))
            && Element.parametersIn weights
               |> Array.exists (fun p -> Array.contains p spec.Parameters)
        then
            Checks.refuse
                "The weight holds a parameter of the objective that it multiplies. Write the model's equations, and weight those."

        let equations = stack [| spec |]

        let borrowed =
            Piece(0, null, weights, [||]).EffectsRead()
            |> Array.map _.Set
            |> Array.except spec.Effects

        let weighted =
            Contributions.ofPieces
                spec.Observations
                (equations.Pieces |> Array.map _.Times(weights).Borrowing(borrowed))

        { equations with
            Spec.Contributions.Pieces = weighted.Pieces
            Spec.Contributions.Parameters = weighted.Parameters
            Spec.Contributions.Effects = weighted.Effects
            Spec.Contributions.Pairing =
                spec.Contributions.Pairing
                |> Option.filter (fun _ -> weighted.Parameters = spec.Parameters)
        }

/// The model with the sets of effects that have levels here as columns of data. A row without an effect gets zero.
let holdEffects (levels: EffectSet -> float[] option) (spec: Spec) : Spec =
    let levelsOf (node: Expr) =
        if isNull node || node.Op <> Op.Effect then
            None
        else
            levels (node.Data :?> Effects).Set

    let known (node: Expr) =
        match levelsOf node with
        | Some values ->
            (node.Data :?> Effects).Sums values
            |> Array.map (fun sum -> if System.Double.IsNaN sum then 0.0 else sum)
            |> Expr.Shared
        | None -> node

    let rewritten (piece: Piece) =
        piece.WithEquations(piece.Equations |> Array.filter (_.Covariates >> levelsOf >> Option.isNone)).Rewritten known

    match spec.Effects |> Array.filter (levels >> Option.isNone) with
    | free when free.Length = spec.Effects.Length -> spec
    | free ->
        { spec with
            Spec.Contributions.Pieces = Array.map rewritten spec.Pieces
            Spec.Contributions.Effects = free
            Capabilities = Capabilities.none ()
        }

/// The model in those of its parameters that have no value here, with the others held at theirs.
let rec hold (values: Parameter -> float[] option) (spec: Spec) : Spec =
    let held, own = spec.Parameters |> Array.partition (values >> Option.isSome)

    if held.Length = 0 then
        spec
    else
        let exchange =
            Element.exchange (fun p -> Array.contains p held) (fun element ->
                Expr.Constant (values element.Parameter).Value.[element.Index])

        let select (theta: float[]) =
            Element.ofParameters own |> Array.map (Spec.placeIn spec >> Array.get theta)

        let isFree (parameters: Parameter[]) =
            parameters |> Array.forall (fun p -> Array.contains p own)

        let start =
            match spec.Capabilities.Start with
            | Start.Rule rule -> Start.Rule(rule >> Seq.map select)
            | Start.Pilot(pilot, complete) when isFree pilot.Model.Parameters -> Start.Pilot(pilot, complete >> select)
            | Start.Stages stages -> Start.Stages(stages |> Array.map _.Map(hold values))
            | _ -> Start.Declared

        { spec with
            Spec.Contributions.Pieces = spec.Pieces |> Array.map _.Rewritten(exchange)
            Spec.Contributions.Parameters = own
            Spec.Contributions.Equations =
                if spec.IsObjective then
                    Contributions.sizeOf own
                else
                    spec.Equations
            Spec.Contributions.Pairing = None
            Capabilities =
                { Capabilities.none () with
                    Start = start
                }
        }
