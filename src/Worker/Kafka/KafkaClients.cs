using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Kafka;

/// <summary>The configuration that every Kafka client of the worker shares.</summary>
internal static class KafkaClients
{
    private const string Guarantee = "the worker sets it, so that no record is lost or invented";

    private static readonly Dictionary<string, string> Reserved = new()
    {
        ["bootstrap.servers"] = "use Kafka:BootstrapServers",
        ["metadata.broker.list"] = "use Kafka:BootstrapServers",
        ["group.id"] = "use Kafka:GroupId",
        ["auto.offset.reset"] = Guarantee,
        ["enable.auto.commit"] = Guarantee,
        ["enable.auto.offset.store"] = Guarantee,
        ["enable.partition.eof"] = Guarantee,
        ["isolation.level"] = Guarantee,
        ["transactional.id"] = "the worker uses no transactions",
    };

    /// <summary>The brokers' address, then the caller's defaults, then the user's <c>Kafka:Client</c> over both.</summary>
    public static Dictionary<string, string> Configure(KafkaSettings settings, Dictionary<string, string> defaults)
    {
        var properties = new Dictionary<string, string>
        {
            ["bootstrap.servers"] = settings.BootstrapServers,
            ["client.id"] = "lhgstore",
        };
        foreach (var (name, value) in defaults.Concat(settings.Client))
        {
            properties[name] = value;
        }

        return properties;
    }

    /// <summary>
    /// Builds a client. Properties that are wrong only together, or that name a missing file, come to light here.
    /// </summary>
    public static T Build<T>(Func<T> build)
    {
        try
        {
            return build();
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            throw new UsageException($"Kafka:Client is refused by the Kafka client: {error.Message}", error);
        }
    }

    /// <summary>Names each property that cannot be used, and never its value.</summary>
    public static IEnumerable<string> Problems(IReadOnlyDictionary<string, string> properties)
    {
        foreach (var (name, value) in properties)
        {
            var problem = Reserved.TryGetValue(name, out var advice) ? $"cannot be set: {advice}" : Refusal(name, value);
            if (problem is not null)
            {
                yield return $"Kafka:Client:{TerminalText.Safe(name)} {problem}.";
            }
        }
    }

    private static string? Refusal(string name, string value)
    {
        var configuration = Librdkafka.NewConfiguration();
        var error = new byte[512];
        var outcome = Librdkafka.Set(configuration, name, value, error, (nuint)error.Length);
        Librdkafka.DestroyConfiguration(configuration);
        return outcome switch
        {
            0 => null,
            Librdkafka.UnknownProperty => "is not a librdkafka property",
            _ => "has a value that this build of librdkafka does not accept",
        };
    }
}
