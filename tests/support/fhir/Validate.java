import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.context.support.DefaultProfileValidationSupport;
import java.nio.file.Files;
import java.nio.file.Path;
import org.hl7.fhir.common.hapi.validation.support.CommonCodeSystemsTerminologyService;
import org.hl7.fhir.common.hapi.validation.support.InMemoryTerminologyServerValidationSupport;
import org.hl7.fhir.common.hapi.validation.support.ValidationSupportChain;
import org.hl7.fhir.common.hapi.validation.validator.FhirInstanceValidator;

/** Prints a line for each message about each file: its name, the severity and the text, between tabs. */
public class Validate {
  public static void main(String[] files) throws Exception {
    var context = FhirContext.forR4();
    // All three work from the jars, so no terminology server is asked.
    var support = new ValidationSupportChain(
        new DefaultProfileValidationSupport(context),
        new CommonCodeSystemsTerminologyService(context),
        new InMemoryTerminologyServerValidationSupport(context));
    var validator = context.newValidator().registerValidatorModule(new FhirInstanceValidator(support));
    for (var file : files) {
      for (var message : validator.validateWithResult(Files.readString(Path.of(file))).getMessages()) {
        System.out.println(file + "\t" + message.getSeverity() + "\t" + message.getMessage().replace('\n', ' '));
      }
    }
  }
}
