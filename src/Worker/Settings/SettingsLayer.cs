using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.Extensions.Configuration;

namespace LHGstore.Worker.Settings;

/// <summary>The settings that one source gives, and the source's name for messages.</summary>
internal sealed partial record SettingsLayer(string Source, IConfiguration Values)
{
    public const string EnvironmentPrefix = "LHGSTORE_";

    private const int MaxFileBytes = 16 << 20;

    public static SettingsLayer FromFile(string path, string name)
    {
        try
        {
            // Read to a limit rather than by length, so that a pipe works and an endless device is refused.
            using var file = File.OpenRead(path);
            using var content = new MemoryStream();
            var buffer = new byte[1 << 16];
            for (int read; (read = file.Read(buffer)) > 0;)
            {
                content.Write(buffer, 0, read);
                if (content.Length > MaxFileBytes)
                {
                    throw new UsageException($"The settings file {name} is larger than {MaxFileBytes >> 20} MiB.");
                }
            }

            content.Position = 0;
            return new SettingsLayer(name, new ConfigurationBuilder().AddJsonStream(content).Build());
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new UsageException($"The settings file {name} does not exist.", error);
        }
        catch (JsonException error)
        {
            // The parser's own message quotes the text, which may be a password.
            var place = $"line {error.LineNumber + 1}, column {error.BytePositionInLine + 1}";
            throw new UsageException($"The settings file {name} is not valid JSON: see {place}.");
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or FormatException or InvalidOperationException)
        {
            throw new UsageException($"The settings file {name} cannot be read: {error.Message}", error);
        }
    }

    public static SettingsLayer FromEnvironment(IReadOnlyDictionary<string, string> environment) =>
        FromPairs(
            "the environment",
            environment
                .Where(variable => variable.Key.StartsWith(EnvironmentPrefix, StringComparison.OrdinalIgnoreCase))
                .Where(variable => !KubernetesServiceLink().IsMatch(variable.Key))
                .OrderBy(variable => variable.Key, StringComparer.Ordinal)
                .Select(variable => (variable.Key[EnvironmentPrefix.Length..].Replace("__", ":"), variable.Value)));

    public static SettingsLayer FromAssignments(IEnumerable<string> assignments, List<string> problems)
    {
        var pairs = new List<(string, string)>();
        foreach (var assignment in assignments)
        {
            if (assignment.Split('=', 2) is [{ Length: > 0 } name, var value])
            {
                pairs.Add((name.Trim(), value));
            }
            else
            {
                problems.Add("--set takes NAME=VALUE, such as --set Store:Retention=7d.");
            }
        }

        return FromPairs("--set", pairs);
    }

    private static SettingsLayer FromPairs(string source, IEnumerable<(string Name, string Value)> pairs)
    {
        var values = new ConfigurationBuilder().AddInMemoryCollection().Build();
        foreach (var (name, value) in pairs)
        {
            values[name] = value;
        }

        return new SettingsLayer(source, values);
    }

    // Kubernetes gives every pod such variables for a Service whose name starts with "lhgstore".
    [GeneratedRegex("^(?!.*__).*_(SERVICE_HOST|SERVICE_PORT(_.+)?|PORT(_[0-9]+_.+)?)$")]
    private static partial Regex KubernetesServiceLink();
}
