using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>A result that shows as a table: in HTML in a notebook, and as text anywhere else.</summary>
[TypeFormatterSource(typeof(NotebookFormatter))]
public abstract class Reportable
{
    /// <summary>The reports are built on the results, so the results can only find them by name. A notebook's loader needs the version too.</summary>
    private static readonly Lazy<Type?> Display = new(() =>
        Type.GetType(
            $"RbmFunctional.Reports.Display, RbmFunctional.Reports, Version={typeof(Reportable).Assembly.GetName().Version}, Culture=neutral, PublicKeyToken=null"
        )
    );

    internal Reportable() { }

    /// <summary>The result as a text table.</summary>
    public override string ToString() => Render("Text");

    internal string Render(string format) =>
        Display.Value?.GetMethod(format)?.CreateDelegate<Func<Reportable, string>>()(this) ?? GetType().Name;
}
