using System.Text.Json;
using LHGstore.Analytics.Fraud;

namespace LHGstore.Tests;

/// <summary>
/// A result's rule and subject as one text, such as <c>cycle ["A","B","C"]</c>, so that sets compare and print well.
/// </summary>
internal static class ResultKey
{
    public static string Of(string rule, params IEnumerable<string> subject) => $"{rule} {JsonSerializer.Serialize(subject)}";

    /// <summary>Sorted, with any repeats kept, ready to compare with <see cref="RuleModel.Standing"/>.</summary>
    public static List<string> Of(IEnumerable<FraudResult> results) =>
        Sorted(results.Select(result => Of(result.Rule, result.Subject)));

    /// <summary>Reads JSON Lines of <c>rule</c> and <c>subject</c>.</summary>
    public static List<string> Parse(IEnumerable<string> lines) =>
        Sorted(lines.Select(line => JsonElement.Parse(line)).Select(json =>
        Of(json.GetProperty("rule").GetString()!, json.GetProperty("subject")
            .EnumerateArray().Select(account => account.GetString()!))));

    public static List<string> Sorted(IEnumerable<string> keys) => [.. keys.Order(StringComparer.Ordinal)];
}
