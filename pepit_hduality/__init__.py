from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.errors import *
from pepit_hduality.problems.criteria import Criterion, Setup
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.settings import *
from pepit_hduality.workflow.mapping import dual_certificate
from pepit_hduality.workflow.named import catalog, closed_form
from pepit_hduality.workflow.solving import extremal, worst_case
from pepit_hduality.workflow.models import *
from pepit_hduality.workflow.validation import cross_validate
from pepit_hduality.workflow.duality import dualize
from pepit_hduality.workflow.simple import simplify
