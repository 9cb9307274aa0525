using System.Reflection;
using LHGstore.Worker.Output;
using Microsoft.Extensions.Configuration;

namespace LHGstore.Worker.Settings;

/// <summary>
/// Lays one source over the settings records. The framework's binder stops at the first mistake, quotes secrets in its
/// errors and merges lists by index; this one does none of that.
/// </summary>
internal sealed class SettingsBinder(SettingsLayer layer, List<string> problems)
{
    /// <summary>The full name of every setting.</summary>
    public static IReadOnlyList<string> Names { get; } = [.. NamesUnder(typeof(WorkerSettings), "")];

    public WorkerSettings Bind(WorkerSettings settings) => (WorkerSettings)BindSection(settings, layer.Values, "");

    private static IEnumerable<PropertyInfo> PropertiesOf(Type type) => type.GetProperties().Where(property => property.CanWrite);

    private static MethodInfo? CloneMethod(Type type) => type.GetMethod("<Clone>$");

    private static bool IsSection(Type type) => type != typeof(Secret) && CloneMethod(type) is not null;

    private static IEnumerable<string> NamesUnder(Type type, string prefix) =>
        PropertiesOf(type).SelectMany(property => IsSection(property.PropertyType)
            ? NamesUnder(property.PropertyType, $"{prefix}{property.Name}:")
            : [prefix + property.Name]);

    private static IEnumerable<IConfigurationSection> Leaves(IConfigurationSection section) =>
        section.GetChildren().Any() ? section.GetChildren().SelectMany(Leaves) : [section];

    private object BindSection(object current, IConfiguration values, string prefix)
    {
        var copy = CloneMethod(current.GetType())!.Invoke(current, null)!;
        foreach (var child in values.GetChildren())
        {
            var property = PropertiesOf(copy.GetType())
                .FirstOrDefault(candidate => candidate.Name.Equals(child.Key, StringComparison.OrdinalIgnoreCase));
            if (property is not null)
            {
                property.SetValue(copy, BindProperty(property, property.GetValue(copy), child, prefix + property.Name));
            }
            else if (child.Path != "$schema")
            {
                ReportUnknown([child]);
            }
        }

        return copy;
    }

    private object? BindProperty(PropertyInfo property, object? current, IConfigurationSection values, string name)
    {
        if (current is IReadOnlyList<string>)
        {
            return BindList(values);
        }

        if (current is IReadOnlyDictionary<string, string> || IsSection(property.PropertyType))
        {
            if (!string.IsNullOrEmpty(values.Value))
            {
                Report(name, "is a section and takes no value of its own.");
            }

            return current is IReadOnlyDictionary<string, string> dictionary
                ? BindClientProperties(dictionary, values)
                : BindSection(current!, values, name + ":");
        }

        if (values.GetChildren().Any())
        {
            Report(name, "takes one value, not a list or a section.");
            return current;
        }

        if (SettingValue.TryParse(property, values.Value, out var value, out var expected))
        {
            return value;
        }

        Report(name, $"must be {expected}, not {TerminalText.Quote(values.Value ?? "")}.");
        return current;
    }

    /// <summary>A JSON array, or one value with commas. It replaces the list under it.</summary>
    private List<string> BindList(IConfigurationSection values)
    {
        var items = values.GetChildren().ToLookup(item => item.Key.All(char.IsAsciiDigit) && item.Value is not null);
        ReportUnknown(items[false]);
        return
        [
            .. (values.Value ?? "").Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries),
            .. items[true].Select(item => item.Value!),
        ];
    }

    private static Dictionary<string, string> BindClientProperties(
        IReadOnlyDictionary<string, string> current, IConfigurationSection values)
    {
        var merged = new Dictionary<string, string>(current);
        foreach (var leaf in values.GetChildren().SelectMany(Leaves))
        {
            // A shell cannot export a name with dots, so SASL_PASSWORD means sasl.password. One real name has an underscore.
            var name = leaf.Path[(values.Path.Length + 1)..].ToLowerInvariant();
            merged[name == "log_level" ? name : name.Replace('_', '.').Replace(':', '.')] = leaf.Value ?? "";
        }

        return merged;
    }

    // The value is never shown: a misspelt name may hold a secret.
    private void ReportUnknown(IEnumerable<IConfigurationSection> sections)
    {
        foreach (var leaf in sections.SelectMany(Leaves))
        {
            var hint = Spelling.Nearest(leaf.Path, Names) is { } nearest ? $" Did you mean {nearest}?" : "";
            Report(TerminalText.Safe(leaf.Path), $"is not a setting.{hint}");
        }
    }

    private void Report(string name, string problem) => problems.Add($"{name} (from {layer.Source}) {problem}");
}
