/// Applies an estimator to a model, whatever the data turn out to allow.
module internal RbmFunctional.Core.Estimation

open System
open RbmFunctional

let describeSeparation (model: Compiled) (separation: Separation) : string =
    let limits = Separation.limitsIn model.Spec separation

    let named (test: float -> bool) =
        Array.zip model.Names limits |> Array.filter (snd >> test)

    let infinite = named Double.IsInfinity

    let signs =
        infinite
        |> Array.map (fun (_, limit) -> if limit > 0.0 then "+Inf" else "-Inf")
        |> Array.truncate 30
        |> String.concat ", "

    let estimator =
        if model.Spec.Capabilities.IsLikelihood then
            "maximum likelihood estimate"
        else
            "M-estimate"

    let free =
        match named Double.IsNaN with
        | [||] -> ""
        | others -> $" It leaves {Checks.quoted (Array.map fst others)} undetermined."

    $"The data are separated: the {estimator} of {Checks.quoted (Array.map fst infinite)} is infinite ({signs}).{free}"

let private remedy (spec: Spec) : string =
    if spec.Capabilities.Trials.IsSome then
        "Use the finite method."
    elif Estimator.hasExpectation spec then
        "Use Firth's method, or remove the term."
    else
        "Remove or merge the term, or add a ridge penalty."

let private perfect (model: Compiled) (theta: float[]) : Solution =
    let extra =
        model.Spec.Capabilities.Ancillary
        |> Array.map _.Parameter
        |> Array.except (Array.concat model.Spec.Capabilities.Covariances |> Array.map _.Parameter)
        |> Contributions.namesOf model.Spec.Contributions

    let message =
        lazy
            $"The model fits every row exactly, so {Checks.quoted extra} lies on the boundary of its range. There is no bias to remove and there are no standard errors."

    { Solution.without FitStatus.Boundary 0 message with
        Perfect = Some theta
    }

/// An estimate made from outcomes that do not match the model's density is no estimate.
let private withOutcomesChecked (terms: Terms) (solution: Solution) : Solution =
    match solution.Uncorrected |> Option.orElse solution.Estimate with
    | Some estimate when Terms.any _.UsesOutcomes terms && solution.Status = FitStatus.Converged ->
        match Expanded.mismatched estimate.Model estimate.Point.Local.Theta with
        | [||] -> solution
        | names ->
            lazy
                $"The expected adjustment cannot be trusted: over the model's outcomes, j and the squared scores have different averages for {Checks.quoted names}. The outcomes do not match the density there. Use the implicit method."
            |> Solution.without FitStatus.DoesNotExist solution.Iterations
    | _ -> solution

/// A response whose mean is this many times its spread keeps too few digits for a search to settle.
[<Literal>]
let private FarFromZero = 1e7

let private lostDigits (spec: Spec) : string list =
    [
        for { Response = y } in Option.toList spec.Capabilities.Mean do
            let spread = Array.max y - Array.min y

            if spread > 0.0 && abs y[0] > FarFromZero * spread then
                "The response varies only in its last digits, so rounding may have stopped the search. Subtract a constant from it."
    ]

/// A fit without an estimate gives the model's cautions as its causes, and any other as warnings.
let private withCautions (model: Compiled) (outcome: Unadjusted.Outcome) (solution: Solution) : Solution =
    let reached () =
        match solution.Estimate, outcome with
        | Some estimate, _ when solution.Status <> FitStatus.Infinite -> Solution.extended estimate
        | _, Unadjusted.Outcome.Searched search
        | _, Unadjusted.Outcome.Faded(search, _) -> Compiled.expanded model search.Point.Local.Theta
        | _, Unadjusted.Outcome.Separated { From = Some theta } when theta.Length = model.Names.Length -> theta
        | _ -> Compiled.pointOf model (Spec.declared model.Spec) |> Compiled.expanded model

    let cautions =
        lazy (List.choose (fun caution -> caution (reached ())) model.Spec.Capabilities.Cautions)

    if solution.Status = FitStatus.NotConverged then
        { solution with
            Message = lazy (String.concat " " (lostDigits model.Spec @ cautions.Value @ [ solution.Message.Value ]))
        }
    elif model.Spec.Capabilities.Cautions.IsEmpty then
        solution
    elif solution.Status = FitStatus.Converged then
        { solution with Cautions = cautions }
    else
        { solution with
            Message = lazy (String.concat " " (cautions.Value @ [ solution.Message.Value ]))
        }

let rec private plain (estimator: Estimator) (model: Compiled) : Solution =
    let terms = Estimator.terms estimator model.Spec
    let isAdjusted = Terms.hasAdjustment terms

    let isRestraining =
        estimator.IsRoot
        && terms.Adjustments
           |> List.exists (fun (multiple, term) -> term.Restrains && multiple > 0.0)

    let purpose =
        if isRestraining && not (Terms.any _.UsesOutcomes terms) then
            Unadjusted.Purpose.StartOfFinite
        elif isAdjusted && estimator.IsRoot then
            Unadjusted.Purpose.Start
        else
            Unadjusted.Purpose.Estimate

    let canStartAfresh =
        isRestraining
        && (Terms.any _.UsesOutcomes terms || not model.Spec.Capabilities.Start.IsPilot)

    // Close to separation the M-estimate is as poor a start as an infinite one.
    let orAfresh (solution: Solution) =
        if solution.Estimate.IsNone && canStartAfresh then
            Some(Adjusted.restrained model terms)
            |> Option.filter _.Estimate.IsSome
            |> Option.defaultValue solution
        else
            solution

    let separated (separation: Separation) (overlap: unit -> Estimate option) =
        let story (ending: string) =
            lazy $"{describeSeparation model separation} {ending}{remedy model.Spec}"

        let solution =
            if isRestraining then
                Adjusted.restrained model terms
            elif not isAdjusted then
                { Solution.without FitStatus.Infinite 0 (story "") with
                    Estimate = overlap ()
                }
            elif Terms.any _.UsesInformation terms then
                Solution.without FitStatus.DoesNotExist 0 (story "So the Cox-Snell estimate does not exist. ")
            else
                story "So the explicit and implicit estimates do not exist. "
                |> Solution.without FitStatus.DoesNotExist 0

        { solution with
            Separation = Some separation
        }

    match model.Fault with
    | Some fault -> Solution.without FitStatus.NotIdentified 0 (lazy fault)
    | None ->
        let outcome = Unadjusted.solve purpose model

        let finishWith (used: Terms) =
            withOutcomesChecked used >> withCautions model outcome

        let finish = finishWith terms

        match outcome with
        | Unadjusted.Outcome.Perfect theta -> finish (perfect model theta)
        | Unadjusted.Outcome.Separated separation ->
            finish (separated separation (fun () -> onOverlap model separation))
        | Unadjusted.Outcome.Faded(search, rest) ->
            match Fading.separation model search rest with
            | Some separation -> finish (separated separation (fun () -> withoutSeparation rest))
            | None ->
                let solution = plain estimator rest

                { solution with
                    Narrowed = solution.Narrowed |> Option.orElse (Some rest)
                }
        | Unadjusted.Outcome.Searched search ->
            let closed =
                if search.Ending.IsConverged && estimator.IsOneStep then
                    LeastSquares.closedForm terms (Solution.estimateOf model search.Active search)
                else
                    None

            let terms = defaultArg closed terms

            match search.Ending with
            | Ending.Converged when estimator.IsOneStep -> Adjusted.oneStep model terms search
            | Ending.Converged when isAdjusted -> Adjusted.root (Starts.target model) model terms search |> orAfresh
            // The plug-in penalty can have a maximum where the objective alone has none.
            | _ when canStartAfresh -> Adjusted.restrained model terms
            | _ -> Solution.ofSearch model model.Aliases search
            |> finishWith terms

and solve (estimator: Estimator) (model: Compiled) : Solution =
    if
        model.Fault.IsNone
        && (model.Problem.Finest > 0 || not model.Spec.Capabilities.Covariances.IsEmpty)
    then
        Integrated.solve plain estimator model
    else
        plain estimator model

/// The M-estimate, unless it too is infinite.
and private withoutSeparation (model: Compiled) : Estimate option =
    let solution = solve Estimator.m model
    solution.Estimate |> Option.filter (fun _ -> solution.Separation.IsNone)

/// In the limit the separated rows are fitted perfectly, and the others determine the finite coefficients.
and private onOverlap (model: Compiled) (separation: Separation) : Estimate option =
    let spec = model.Spec

    if separation.From.IsSome then
        separation.From
        |> Option.filter (fun _ -> spec.Capabilities.Margins.IsSome && separation.Overlap.Length > 0)
        |> Option.bind (Unadjusted.alongRay model separation.Ray.Value)
    elif
        separation.Overlap.Length = 0
        || spec.Capabilities.Predictors.Length = 0
        || (spec.IsCoupled && not spec.IsObjective)
    then
        None
    else
        let limits, place = Separation.limitsIn spec separation, Spec.placeIn spec

        // The overlapping rows cannot tell a diverging coefficient from the others, so its bound must not keep it in.
        let rest =
            { Spec.take separation.Overlap None spec with
                Spec.Settings.Bounds =
                    spec.Settings.Bounds
                    |> List.filter (fun (element, _, _) -> limits[place element] = 0.0)
            }

        if (Smoothing.create rest.Observations None rest.Settings.Kernel).Clusters = Some 1 then
            None
        else
            withoutSeparation (Compiled.create true rest)
