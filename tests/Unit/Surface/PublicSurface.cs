using System.Reflection;
using PublicApiGenerator;

namespace RbmFunctional.Tests;

public class PublicSurface
{
    private static readonly Assembly[] Packages =
    [
        .. new[]
        {
            typeof(Expr),
            typeof(Model),
            typeof(Table),
            typeof(Report),
            typeof(Models),
            typeof(ModelChecks),
        }.Select(type => type.Assembly),
    ];

    [Fact]
    public void ACSharpCallerNeedsNoFSharpType()
    {
        static IEnumerable<Type> Parts(Type type) =>
            type.GenericTypeArguments.Append(type.GetElementType()).OfType<Type>().SelectMany(Parts).Append(type);
        Assert.Empty(
            from type in Packages.SelectMany(assembly => assembly.GetExportedTypes())
            where type.Namespace != "RbmFunctional.FSharp"
            from member in type.GetMethods().Concat<MethodBase>(type.GetConstructors())
            where
                member
                    .GetParameters()
                    .Select(parameter => parameter.ParameterType)
                    .Append((member as MethodInfo)?.ReturnType ?? type)
                    .SelectMany(Parts)
                    .Any(part => part.Namespace?.StartsWith("Microsoft.FSharp", StringComparison.Ordinal) == true)
            select $"{type.Name}.{member.Name}"
        );
    }

    [Fact]
    public void NothingIsPublicOutsideTheTwoNamespaces() =>
        Assert.Equal(
            ["RbmFunctional", "RbmFunctional.FSharp"],
            Packages
                .SelectMany(assembly => assembly.GetExportedTypes())
                .Select(type => type.Namespace)
                .Distinct()
                .Order()
        );

    /// <summary>A line may move between these records or be added, with RBM_RECORD_API=1. One that changes or goes breaks a promise to users.</summary>
    [Fact]
    public void TheRecordedApiAndFlagsAreAllStillThere()
    {
        var options = new ApiGeneratorOptions
        {
            IncludeAssemblyAttributes = false,
            ExcludeAttributes =
            [
                "Microsoft.FSharp.Core.CompilationMappingAttribute",
                "System.Runtime.CompilerServices.CompilerGeneratedAttribute",
            ],
        };
        IEnumerable<string> flags = new[] { "fit", "predict", "select", "show" }.SelectMany(command =>
            Rbm(command, "--help")
                .Output.Split('\n')
                .Where(line => line.StartsWith("  --", StringComparison.Ordinal))
                .Select(line => line.Trim().Split(' ')[0])
                .Select(flag => $"rbm {command} {flag}")
        );
        (string Path, string[] Lines)[] surfaces =
        [
            .. Packages
                .Select(assembly => (assembly.GetName().Name, Text: assembly.GeneratePublicApi(options)))
                .Append((Name: "rbm", Text: string.Join('\n', flags)))
                .Select(surface =>
                    (Path.Join(Root, "api", surface.Name + ".txt"), surface.Text.ReplaceLineEndings("\n").Split('\n'))
                ),
        ];
        string[] Recorded() => [.. surfaces.SelectMany(surface => Qualified(File.ReadAllLines(surface.Path)))];
        string[] now = [.. surfaces.SelectMany(surface => Qualified(surface.Lines))];
        Assert.Equal("", string.Join('\n', Recorded().Except(now)));
        if (Environment.GetEnvironmentVariable("RBM_RECORD_API") == "1")
        {
            Array.ForEach(surfaces, surface => File.WriteAllLines(surface.Path, surface.Lines));
        }

        Assert.Empty(now.Except(Recorded()));
    }

    [Fact]
    public void EveryTypeWithInstancesDescribesItself() =>
        Assert.Empty(
            from type in Packages.SelectMany(assembly => assembly.GetExportedTypes())
            where type.IsClass && !type.IsAbstract && type.Namespace == "RbmFunctional" && !type.IsNested
            where type.GetMethod("ToString", Type.EmptyTypes)!.DeclaringType == typeof(object)
            select type.Name
        );

    /// <summary>Each line with the declarations that enclose it.</summary>
    private static IEnumerable<string> Qualified(string[] lines)
    {
        var enclosing = new Stack<string>();
        foreach ((int place, string line) in lines.Select(line => line.Trim()).Index())
        {
            if (line == "{")
            {
                enclosing.Push(lines[place - 1].Trim());
            }
            else if (line == "}")
            {
                enclosing.Pop();
            }
            else
            {
                yield return $"{string.Join(" / ", enclosing.Reverse())} / {(line.EndsWith(" { }", StringComparison.Ordinal) && line.Contains(" class ") ? line[..^4] : line)}";
            }
        }
    }
}
